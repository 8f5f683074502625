"""Games that other people wrote, against the values that they published."""

import csv
import json

import pytest

import bddsynth as bs
from bddsynth.engines.explicit import engine as explicit
from bddsynth.model.question.problem import pose

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

STATUSES = {"realizable": True, "unrealizable": False}
SLOW = 0.5  # seconds that a plain solver took


def rows(folder, count):
    """Every row is there, and has its file."""
    if (folder / "expected.tsv").exists():
        with (folder / "expected.tsv").open() as file:
            found = list(csv.DictReader(file, delimiter="\t"))
    else:
        found = list(map(json.loads, (folder / "expected.jsonl").read_text().splitlines()))
    assert len(found) >= count
    assert [row["file"] for row in found if not (folder / row["file"]).is_file()] == []
    return found


def question(arguments):
    """The keywords of `synthesize` for these flags."""
    given = {}
    for flag, value in zip(arguments[::2], arguments[1::2], strict=True):
        given.setdefault(flag.removeprefix("--").replace("-", "_"), []).append(value)
    asked = {"disturbance": bs.Upsets(1, protect=given.pop("protect", ()))}
    asked |= {key: given.pop(key) for key in ("must", "least") if key in given}
    asked |= {key: int(*given.pop(key)) for key in ("spacing", "max_recovery") if key in given}
    if "always" in given:
        (asked["always"],) = given.pop("always")
    if "colour" in given:
        colours = (value.split(":") for value in given.pop("colour"))
        asked["objective"] = bs.Parity({int(colour): where for colour, where in colours})
    for kind, values in given.items():
        objective = {"reach": bs.Reach, "buchi": bs.Buchi, "persist": bs.Persist}[kind]
        asked["objective"] = objective(*values)
    return asked


def written_loop(result, folder):
    result.controller.write(folder / "loop.aag", closed_loop=True)
    return bs.load(folder / "loop.aag")


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_small_games_and_their_written_loops(data, tmp_path, engine):
    for game in rows(data / "games", 139):
        asked = question(game["arguments"])
        result = bs.synthesize(bs.load(data / "games" / game["file"]), **asked, engine=engine)
        assert (result.opt, result.radius) == (game["opt"], game["radius"]), game["file"]
        if result.realizable and engine == "bdd":
            loop = written_loop(result, tmp_path)
            if len(loop.latches) <= 13:
                assert explicit.radius(pose(loop, **asked)) == game["radius"], game["file"]
            else:
                assert bs.verify(loop, None, **asked).radius == game["radius"], game["file"]
            assert result.memory_bits or "_memory_" not in game["file"]


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_rare_upsets_and_their_written_loops(data, tmp_path, engine):
    for game in rows(data / "rare", 72):
        name, asked = game.pop("file"), question(game.pop("arguments"))
        result = bs.synthesize(bs.load(data / "rare" / name), **asked, engine=engine)
        assert {key: getattr(result, key) for key in game} == game, name
        if not result.realizable:
            assert result.reason
        elif engine == "bdd":
            asked.pop("least", None)
            asked |= {"spacing": result.spacing, "max_recovery": result.recovery}
            loop = pose(written_loop(result, tmp_path), **asked)
            assert explicit.radius(loop) == game["radius"], name


@pytest.mark.parametrize(
    ("folder", "listed", "quick"), [("parity", 40, 40), ("aiger", 18, 18), ("syntcomp", 81, 20)]
)
def test_verdicts_with_no_upset(data, folder, listed, quick):
    games = rows(data / folder, listed)
    verdicts = {row["file"]: STATUSES[row["status"]] for row in games}
    if folder == "syntcomp":
        games = [row for row in games if float(row["plain_dd_s"] or "inf") < SLOW]
    assert len(games) >= quick
    for name in (row["file"] for row in games):
        result = bs.synthesize(bs.load(data / folder / name), None, bs.Upsets(0))
        assert result.realizable == verdicts[name], name
        assert result.recovers == (True if result.realizable else None), name
