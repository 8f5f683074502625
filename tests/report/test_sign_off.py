"""Waivers, and the reports that keep them."""

import csv
import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.engines.upset_cases import beside_a_multiplier

DESIGN = """
module top(input clk, rst, d, output reg [1:0] ring, output reg \\=cmd|x );
  always @(posedge clk) {ring, \\=cmd|x } <= rst ? 2 : {ring[0], ring[1], d};
endmodule
"""
REASON = '=HYPERLINK("a") <b>&, é'
WAIVERS = 'flip_flop,finding,reason\nring,locks_up,"{}"\n'.format(REASON.replace('"', '""'))


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("top.v").write_text(DESIGN)
    Path("waivers.csv").write_text(WAIVERS, "utf-8")


def checked(*flags):
    return run("check", "top.v", "--waive", "waivers.csv", *flags)


def cases(path):
    suite = ElementTree.parse(path).getroot()[0]
    found = {(it.get("classname"), it.get("name")): it for it in suite.iter("testcase")}
    outcomes = [part.tag for case in found.values() for part in case]
    counts = [len(found), *map(outcomes.count, ("failure", "error", "skipped"))]
    assert [int(suite.get(it)) for it in ("tests", "failures", "errors", "skipped")] == counts
    return {
        key: (it[0].tag, it[0].get("message")) if len(it) else None for key, it in found.items()
    }


def test_a_waived_finding_stays_in_every_report_and_excuses_no_other():
    ran = checked("--mask-outputs", "--csv", "a.csv", "--junit", "a.xml", "--html", "a.html")
    assert ran.status == 1 and REASON in ran.out and "lock the circuit up" not in ran.out
    with open("a.csv", encoding="utf-8", newline="") as file:
        rows = {row["flip_flop"]: row for row in csv.DictReader(file)}
    assert rows.keys() == {"ring[0]", "ring[1]", "'=cmd|x"}
    told = [rows["ring[0]"][it] for it in ("status", "findings", "safety", "waived", "reason")]
    assert told == ["fails", "locks_up; dangerous", "dangerous", "locks_up", f"'{REASON}"]
    found = cases("a.xml")
    assert found["top.dangerous", "=cmd|x"][0] == "failure" and len(found) == 5
    assert found["top.locks_up", "ring[1]"] == (
        "skipped",
        f"a flip of ring[1] can lock the circuit up; waived: {REASON}",
    )
    page = Path("a.html").read_text("utf-8")
    assert "&lt;b&gt;&amp;, é" in page and "<b>&," not in page and 'data-safety="dangerous"' in page


def test_with_every_finding_waived_the_check_passes():
    ran = checked("--junit", "a.xml", "--json")
    assert (ran.status, ran.json()["upsets"]["ring[0]"]["waived"]) == (0, {"locks_up": REASON})
    assert [it and it[0] for it in cases("a.xml").values()] == ["skipped", "skipped", None]


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffFlip-flop;Reason;Finding\r\nring;fine, really;Locks up\r\n;;\r\n",
        "Waivers, rev. B\n\nid\tflip_flop\treason\n1\tring[*]\tfine, really\n# 2\tx\ty\n",
        'sep=,\n"reason","flip_flop"\n"fine,\nreally", r?ng \n',
        "| flip_flop | reason |\n|---|---|\n| ring | fine, really |\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_tables_as_people_keep_them(text, encoding):
    Path("waivers.csv").write_bytes(text.encode(encoding))
    result = bs.check(bs.load("top.v"), waive="waivers.csv")
    assert result.passed and result.upsets["ring[1]"].waived == {"locks_up": "fine, really"}


@pytest.mark.parametrize(
    ("row", "status", "words"),
    [
        ("ring,dangerous,", 2, "waivers.csv:3: .* gives no reason"),
        ("ring,,#REF!", 2, "waivers.csv:3: .* spreadsheet error"),
        ("rng,,typo", 0, "warning: waivers.csv:3: .* matches no flip-flop"),
        ("=cmd|x,locks_up,mended since", 0, "warning: waivers.csv:3: .* matches no finding"),
    ],
)
def test_waivers_that_are_wrong_or_idle(row, status, words):
    Path("waivers.csv").write_text(f"{WAIVERS}{row}\n", "utf-8")
    ran = checked()
    assert ran.status == status and re.search(words, ran.err)


def test_what_is_undecided_is_not_waived():
    Path("waivers.csv").write_text("flip_flop,reason\n*,all is well\n")
    plant = beside_a_multiplier(bs.load("top.v"), 4)
    result = bs.check(plant, waive="waivers.csv", methods="loading", effort=1)
    assert not result.passed and not result.failures
    result.write("a.xml")
    assert cases("a.xml")["top.check", "all is decided"][0] == "error"
    result.write("a.csv")
    assert "ring[0],undecided," in Path("a.csv").read_text()
