"""Every result and written file says where it came from."""

import json
import pickle
import subprocess
from hashlib import sha256
from pathlib import Path
from xml.etree import ElementTree

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.icarus import simulate
from tests.machines import random_kiss2

# A name that would end a comment, or be obeyed in one.
ODD = "synopsys translate_off $end --> <b>.v"
FILES = {
    ODD: """`include "first.vh"
module ring #(parameter W = 2) (input clk, rst, go, output reg [W-1:0] q);
  always @(posedge clk) if (rst) q <= `FIRST; else if (go) q <= {q[W-2:0], q[W-1]};
endmodule
""",
    "first.vh": "`define FIRST 1\n",
    "waivers.csv": "flip_flop,reason\nq[0],reviewed\n",
    "machine.kiss2": random_kiss2(5, 4),
}
DIGESTS = {name: sha256(text.encode()).hexdigest() for name, text in FILES.items()}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, text in FILES.items():
        Path(name).write_text(text)


def test_a_command_records_its_flags_and_all_that_it_read():
    flags = "-P", "W=3", "--waive", "waivers.csv", "--protect", "q[2]", "--jobs", 1, "--json"
    record = run("check", ODD, *flags, "--vcd", "run", "--html", "page.html").json()["provenance"]
    assert record["versions"]["bddsynth"] == bs.__version__
    assert record["versions"].keys() == {"bddsynth", "yosys", "slang"}
    assert record["command"] == "check" and "but q[2]" in record["fault_model"]
    given = {"files": [ODD], "parameter": ["W=3"], "waive": "waivers.csv", "protect": ["q[2]"]}
    assert record["options"] == given
    assert record["files"] == {name: DIGESTS[name] for name in (ODD, "first.vh", "waivers.csv")}
    assert DIGESTS["first.vh"] in Path("page.html").read_text()
    assert DIGESTS["first.vh"] in Path("run").read_text().partition("$end")[0]


def test_written_files_keep_their_meaning():
    run("harden", ODD, "-o", "safe.v", "--plot", "cost.svg")
    run("synth", ODD, "--control", "go", "--reach", "q == 2", "-o", "control.aig")
    for name in "safe.v", "cost.svg", "control.aig":
        assert DIGESTS[ODD].encode() in Path(name).read_bytes()
    assert simulate(Path("safe.v")) == [] and len(bs.load("safe.v").flip_flops) == 6
    assert list(bs.load("control.aig").outputs) == ["go"]
    assert ODD in ElementTree.parse("cost.svg").getroot()[0].text


def test_a_patch_still_applies():
    Path(ODD).rename("ring.v")
    bs.repair(bs.load("ring.v"), max_recovery=1, patch="fix.diff")
    assert "# Options: max_recovery=1\n" in Path("fix.diff").read_text()
    subprocess.run(["git", "apply", "fix.diff"], check=True)
    assert bs.check(bs.load("ring.v")).passed


def test_python_records_the_arguments_of_load_and_of_the_task():
    plant = bs.load(ODD, parameters={"W": 3})
    result = bs.check(plant, disturbance=bs.Upsets(2), waive=Path("waivers.csv"), outputs=False)
    result.write("result.json")
    record = json.loads(Path("result.json").read_text())["provenance"]
    given = {"parameters": {"W": 3}, "disturbance": "Upsets(2)", "waive": "waivers.csv"}
    assert (record["command"], record["options"]) == ("check", given)
    assert record["fault_model"].startswith("up to 2 upsets") and "waivers.csv" in record["files"]
    Path(ODD).write_text("changed since it was read")
    for suffix in "vcd", "html", "json":
        pickle.loads(pickle.dumps(result.witnesses["q[1]"].run)).write(f"run.{suffix}")
        assert DIGESTS[ODD] in Path(f"run.{suffix}").read_text()


def test_a_design_that_was_made_from_the_files_is_not_taken_for_them():
    bs.check(bs.harden(bs.load(ODD), quick=True).netlist()).write("result.json")
    options = json.loads(Path("result.json").read_text())["provenance"]["options"]
    assert options == {"design": {"command": "harden", "options": {"quick": True}}}


def test_state_machines_and_runs_that_are_cut_off():
    bs.encode("machine.kiss2", "gray").write("gray.v")
    assert DIGESTS["machine.kiss2"] in Path("gray.v").read_text()
    record = run("fsm", "machine.kiss2", "--encoding", "gray", "--json").json()["provenance"]
    assert record["files"] == {"machine.kiss2": DIGESTS["machine.kiss2"]} and record["fault_model"]
    stopped = run("check", ODD, "--timeout", 0.001, "--json").json()
    assert stopped["stopped"] and stopped["provenance"]["files"] == {ODD: DIGESTS[ODD]}
