"""The page of `check`, used in a browser."""

import json
import os
import re
import shutil
import subprocess
from html import unescape

import pytest

import bddsynth as bs
from tests.cli.running import run

DESIGN = """
module ring(input clk, output reg [2:0] q = 1);
  always @(posedge clk) q <= {q[1:0], q[2]};
endmodule
module top(input clk, input [3:0] d, output [2:0] a, b, output reg [3:0] \\</script>x = 0);
  ring u(clk, a);
  ring u2(clk, b);
  always @(posedge clk) \\</script>x <= d;
endmodule
"""
USER = """
<iframe src="page.html"></iframe><pre></pre>
<script>
onload = () => {
  const page = document.querySelector("iframe").contentDocument, seen = {};
  const form = page.querySelector(".filters");
  const shown = () => [...page.querySelectorAll(".flips tbody tr:not([hidden])")]
    .map((row) => row.cells[0].textContent);
  const set = (field, value) => {
    field.value = value;
    field.dispatchEvent(new Event("input", { bubbles: true }));
  };
  seen.all = shown();
  page.querySelector(".flips th button").click();
  seen.sorted = shown();
  page.querySelector(".flips th button").click();
  seen.reversed = shown();
  set(form.elements.words, "U2 locks");
  seen.words = shown();
  set(form.elements.words, "");
  set(form.elements.verdict, "stays_legal");
  seen.verdict = shown();
  set(form.elements.verdict, "");
  page.querySelector('[data-path="u"]').click();
  seen.instance = [shown(), form.elements.count.value];
  document.querySelector("pre").textContent = JSON.stringify(seen);
};
</script>
"""


def in_browser(path):
    if not (browser := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("needs Chromium")
    flags = "headless disable-gpu disable-quic no-first-run disable-background-networking"
    flags += " disable-component-update disable-sync dump-dom allow-file-access-from-files"
    flags += " no-sandbox" * (hasattr(os, "geteuid") and os.geteuid() == 0)
    options = [*(f"--{flag}" for flag in flags.split()), f"--user-data-dir={path.parent}/profile"]
    command = [browser, *options, path.as_uri()]
    return subprocess.run(command, capture_output=True, text=True, timeout=300).stdout


@pytest.fixture
def result(tmp_path):
    (tmp_path / "top.v").write_text(DESIGN)
    return bs.check(bs.load(tmp_path / "top.v"), outputs=True)


def test_rows_can_be_sorted_and_filtered(result, tmp_path):
    result.write(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.count("<script") == 1 and not re.search(r" src=|href=|url\([^#]|@import", page)
    (tmp_path / "user.html").write_text(USER)
    seen = json.loads(unescape(re.search("<pre>(.*)</pre>", in_browser(tmp_path / "user.html"))[1]))
    x, u, u2 = "</script>x[3:0]", "u.q[2:0]", "u2.q[2:0]"
    assert seen == {
        "all": [u, u2, x],
        "sorted": [x, u, u2],
        "reversed": [u2, u, x],
        "words": [u2],
        "verdict": [x],
        "instance": [[u], "3 shown in u"],
    }


def test_python_writes_what_the_command_does(result, tmp_path):
    for suffix in ("json", "txt", "vcd"):
        result.write(tmp_path / f"out.{suffix}")
    command = "check", tmp_path / "top.v", "--outputs", "--timeout", 60
    printed = run(*command, "--json", "--vcd", tmp_path / "command.vcd").json()
    written = json.loads((tmp_path / "out.json").read_text())
    keys = "passed", "flip_flops", "legal_states", "radius", "upsets"
    assert [written[key] for key in keys] == [printed[key] for key in keys]
    assert (tmp_path / "out.txt").read_text().startswith(run(*command).out)
    own, other = (tmp_path / it for it in ("out.vcd", "command.vcd"))
    assert own.read_text().split("$timescale")[1] == other.read_text().split("$timescale")[1]
    assert "Hierarchy" in result._repr_html_() and "<script" not in result._repr_html_()


def test_other_results_show_in_a_notebook(tmp_path):
    plant = bs.Circuit()
    q = plant.register("q", 3, init=1)
    plant.next(q, bs.concat(q[2], q[:2]))
    hardening = bs.harden(plant)
    hardening.tradeoff().write(tmp_path / "plot.svg")
    drawn = (tmp_path / "plot.svg").read_text().rpartition("</metadata>")[2].strip()
    assert "</svg>" in drawn and drawn in hardening.tradeoff()._repr_html_()
    assert "q[0], q[1], q[2]" in hardening._repr_html_()
    assert "if (" in bs.repair(plant)._repr_html_()
    assert "<td>idle</td>" in bs.encode(bs.Automaton({"idle": {"go": "busy"}}))._repr_html_()
