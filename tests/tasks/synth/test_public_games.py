"""Games that other people wrote, against the values that they published."""

import csv
import json

import pytest

import bddsynth as bs
from bddsynth.engines.explicit import engine as explicit
from bddsynth.model.question.problem import pose

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")


def table(path):
    with path.open() as file:
        return list(csv.DictReader(file, delimiter="\t"))


def question(arguments):
    given = {}
    for flag, value in zip(arguments[::2], arguments[1::2], strict=True):
        given.setdefault(flag.removeprefix("--"), []).append(value)
    upsets = bs.Upsets(1, protect=given.pop("protect", ()))
    ((kind, values),) = given.items()
    if kind == "colour":
        return bs.Parity({int(v.split(":")[0]): v.split(":")[1] for v in values}), upsets
    kinds = {"reach": bs.Reach, "always": bs.Always, "buchi": bs.Buchi, "persist": bs.Persist}
    return kinds[kind](*values), upsets


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_small_games_and_their_written_loops(data, tmp_path, engine):
    for line in (data / "games/expected.jsonl").read_text().splitlines():
        game = json.loads(line)
        asked = question(game["arguments"])
        result = bs.synthesize(bs.load(data / "games" / game["file"]), *asked, engine=engine)
        assert (result.opt, result.radius) == (game["opt"], game["radius"]), game["file"]
        if result.realizable and engine == "bdd":
            result.controller.write(tmp_path / "loop.aag", closed_loop=True)
            loop = pose(bs.load(tmp_path / "loop.aag"), *asked)
            if len(loop.netlist.latches) <= 13:
                assert explicit.radius(loop) == game["radius"], game["file"]
            else:
                assert bs.verify(loop.netlist, None, *asked).radius == game["radius"], game["file"]
            assert result.memory_bits or "_memory_" not in game["file"]


@pytest.mark.parametrize("folder", ["parity", "aiger", "syntcomp"])
def test_verdicts_with_no_upset(data, folder):
    for row in table(data / folder / "expected.tsv"):
        if float(row.get("plain_dd_s", 0) or "inf") < 0.5:
            result = bs.synthesize(bs.load(data / folder / row["file"]), None, bs.Upsets(0))
            assert result.realizable == (row["status"] == "realizable"), row["file"]
            assert result.recovers == (True if result.realizable else None), row["file"]
