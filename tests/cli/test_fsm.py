import shutil
import time
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.tasks.fsm import task as fsm
from tests.cli.running import finish, run, start
from tests.machines import NAMED, TRAFFIC, random_kiss2

FILE = "traffic.kiss2"
GAPS = ".i 1\n.o 1\n0 a b 1\n1 b a 0\n"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(TRAFFIC, FILE)
    Path("gaps.kiss2").write_text(GAPS)


def test_all_encodings_are_compared():
    ran = run("fsm", FILE, "--json")
    assert (ran.status, ran.err) == (0, "")
    assert ran.json("states", "reset", "safe") == (6, "STOP_SIDE", "STOP_SIDE")
    [encodings] = ran.json("encodings")
    assert [entry["name"] for entry in encodings] == NAMED
    result = bs.encode(FILE)
    assert encodings[-1] == {
        "name": "hamming3",
        "flip_flops": 6,
        "distance": 3,
        "corrected": 1,
        "detected": 0,
        "silent": 0,
        "recovery": 1,
        "radius": 1,
        "gates": result.gates,
        "codes": result.codes,
    }
    assert run("fsm", FILE, "--json", "--jobs", 2).out == ran.out


def test_the_table():
    rows = [line.split()[:-1] for line in run("fsm", FILE).out.splitlines()]
    assert ["binary", "3", "1", "0%", "22.2%", "77.8%", "1", "0"] in rows
    assert ["hamming3", "6", "3", "100%", "0%", "0%", "1", "1"] in rows


def test_what_is_written_passes_the_check():
    assert run("check", FILE, "--encoding", "hamming3").status == 1
    ran = run("fsm", FILE, "--encoding", "hamming3", "-o", "safe.aag", "-o", "safe.v")
    assert ran.status == 0 and "written to safe.v" in ran.out
    assert run("check", "safe.aag", "--max-recovery", 1).status == 0


@pytest.mark.parametrize(
    "how",
    [["--code", "a=0011", "--code", "b=0100"], ["--codes", "codes"], ["--encoding", "custom"]],
)
def test_your_own_codes(how):
    Path("codes").write_text("a 0011\nb 0100\n")
    if "custom" in how:
        Path("gaps.kiss2").write_text(GAPS + ".code a 0011\n.code b 0100\n")
    ran = run("fsm", "gaps.kiss2", *how, "--json")
    [[entry]] = ran.json("encodings")
    assert (entry["flip_flops"], entry["codes"], entry["corrected"]) == (4, {"a": 3, "b": 4}, 1)
    assert "leaves some next states open" in ran.err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([FILE, "-o", "safe.v"], "-o writes one encoding"),
        ([FILE, "--encoding", "gray", "-o", "safe.txt"], "end the name in .v"),
        ([FILE, "--encoding", "grey"], "'grey' is not one of"),
        ([FILE, "--safe", "stop_main"], "did you mean 'STOP_MAIN'?"),
        ([FILE, "--codes", "safe.v", "-o", "safe.v"], "would overwrite the input"),
        (["gaps.kiss2", "--code", "a=0"], "the codes and the table differ on 'b'"),
        (["gaps.kiss2", "--code", "a=0", "--code", "b=2"], "string of bits, not '2'"),
        (["gaps.kiss2", "--code", "a=0", "--codes", "x"], "cannot be used together"),
        (["absent.kiss2"], "absent.kiss2: no such file"),
    ],
)
def test_bad_input(arguments, message):
    ran = run("fsm", *arguments)
    assert (ran.status, ran.out) == (2, "") and message in ran.err
    assert not Path("safe.v").exists()


def test_a_failed_or_endless_job_loses_no_other(monkeypatch):
    build = fsm._build

    def troubled(table, code, safe):
        if code.name == "gray":
            raise bs.MemoryLimitError("memory ran out")
        while code.name == "hamming3":
            time.sleep(1)
        return build(table, code, safe)

    monkeypatch.setattr(fsm, "_build", troubled)
    ran = run("fsm", FILE, "--encoding", "gray", "--encoding", "binary")
    assert ran.status == 3 and "gray: memory ran out" in ran.out and "77.8%" in ran.out
    ran = run("fsm", FILE, "--encoding", "hamming3", "--timeout", 0.5, "--json", "-o", "safe.v")
    assert ran.status == 3 and ran.json()["stopped"] and not Path("safe.v").exists()


def test_a_dask_cluster(scheduler):
    ran = finish(start("fsm", FILE, "--scheduler", scheduler))
    assert (ran.status, ran.out) == (0, run("fsm", FILE).out)


def test_the_output_depends_on_no_hash_seed_and_no_backend():
    Path("big.kiss2").write_text(random_kiss2(5, 30))
    for seed, backend in enumerate(["auto", "oxidd"]):
        flags = ["--encoding", "hamming3", "--backend", backend, "-o", f"{seed}.v"]
        ran = finish(start("fsm", "big.kiss2", *flags, env={"PYTHONHASHSEED": str(seed)}))
        assert ran.status == 0
    assert Path("0.v").read_bytes() == Path("1.v").read_bytes()
