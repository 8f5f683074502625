"""Odd names stay names through every command, and no command writes over what it reads."""

import io
import shutil
from html.parser import HTMLParser
from pathlib import Path

import pytest
from vcd.reader import TokenKind, tokenize

from tests.cli.running import run

NAMES = ["module", "a b", 'q"t', "<script>", "x; y", "e\x1b[31m", "*/ $end", "é`\\"]
CONTROL = 'controllable_<b> "go"'
FILE = "é <img src=x>; $(y).aag"
needs_yosys = pytest.mark.skipif(not shutil.which("yosys"), reason="needs Yosys")


@pytest.fixture(autouse=True)
def johnson(tmp_path, monkeypatch):
    """A Johnson counter over NAMES, whose control can hold its first bit at 0."""
    monkeypatch.chdir(tmp_path)
    last, gate = 2 * len(NAMES) + 2, 2 * len(NAMES) + 4
    lines = [f"aag {gate // 2} 1 {len(NAMES)} 0 1", "2", f"4 {gate}"]
    lines += [f"{lit} {lit - 2}" for lit in range(6, gate, 2)]
    lines += [f"{gate} {last + 1} 2", f"i0 {CONTROL}"]
    lines += [f"l{place} {name}" for place, name in enumerate(NAMES)]
    Path(FILE).write_text("\n".join(lines) + "\n", encoding="utf-8")


@pytest.mark.parametrize("written", ["c.aig", pytest.param("c.v", marks=needs_yosys)])
def test_a_controller_with_respelt_ports_fits_its_plant_again(written):
    problem = [FILE, "--buchi", "module", "--json"]
    promised = run("synth", *problem, "-o", written).json("radius")
    assert run("verify", *problem, "--controller", written).json("radius") == promised


def test_names_are_only_names_on_the_terminal_the_page_and_the_waveform():
    ran = run("check", FILE, "--assume", CONTROL, "--html", "report.html", "--vcd", "witness.vcd")
    assert ran.status == 1 and "<script>" in ran.out and "\x1b" not in ran.out
    tags, page = [], HTMLParser()
    page.handle_starttag = lambda tag, _: tags.append(tag)
    page.feed(Path("report.html").read_text(encoding="utf-8"))
    assert "table" in tags and "img" not in tags and tags.index("script") == len(tags) - 1  # ours
    tokens = tokenize(io.BytesIO(Path("witness.vcd").read_bytes()))
    declared = {token.data.reference for token in tokens if token.kind is TokenKind.VAR}
    assert {"module", "<script>", "cycle"} <= declared and len(declared) > len(NAMES)


@needs_yosys
def test_an_included_file_is_an_input_too():
    Path("width.v").write_text("`define TOP 2\n")
    Path("top.v").write_text(
        '`include "width.v"\nmodule top (input clk, output reg [`TOP:0] q = 0);\n'
        "  always @(posedge clk) q <= {q, ~q[`TOP]};\nendmodule\n"
    )
    ran = run("harden", "top.v", "-o", "width.v")
    assert ran.status == 2 and "would overwrite the input width.v" in ran.err
    assert Path("width.v").read_text() == "`define TOP 2\n"
