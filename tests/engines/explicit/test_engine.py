import json
import math
import pickle
from fractions import Fraction

import pytest

from bddsynth.engines.explicit import engine
from bddsynth.engines.explicit.grid import Grid
from bddsynth.errors import InputError
from bddsynth.formats.files import load
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.machines.automaton import Automaton
from bddsynth.model.question.disturbances import Ball, Upsets
from bddsynth.model.question.metrics import L1, Distances, Hamming
from bddsynth.model.question.objectives import Always, Buchi, Parity, Persist, Reach
from bddsynth.model.question.problem import pose
from tests.random_models import quietly_posed


def table(width, following, start=0, controls=0):
    """A register `q` whose next value is `following(q, control)`."""
    builder = Builder("table")
    q = [builder.latch(f"q[{k}]", bool(start >> k & 1)) for k in range(width)]
    c = [builder.control(f"c[{k}]") for k in range(controls)]
    for place, bit in enumerate(q):
        steps = range(1 << width + controls)
        ones = (s for s in steps if following(s % (1 << width), s >> width) >> place & 1)
        builder.set_next(bit, builder.any(builder.equals(q + c, step) for step in ones))
    return builder.finish()


def seven_states(objective, actions):
    moves = {"q0": "31", "q1": "66", "q2": "31", "q3": "55", "q4": "66", "q5": "66"}
    moves["q6"] = "66" if objective is Reach else "02"
    rows = ["124445", "15556", "6678", "133", "33", "1"]
    return quietly_posed(
        {
            "plant": Automaton(
                {q: {a: "q" + ends["ab".index(a)] for a in actions} for q, ends in moves.items()},
                encoding="binary",
            ),
            "objective": objective("q6"),
            "disturbance": Ball(1),
            "metric": Distances(
                {
                    f"q{p}": {f"q{q}": int(far) for q, far in enumerate(row, p + 1)}
                    for p, row in enumerate(rows)
                }
            ),
        }
    )


def test_the_papers_example():
    solution = engine.solve(seven_states(Reach, "ab"))
    assert [solution.values.opt_at(q) for q in range(8)] == [1, 1, 1, 1, 1, 1, 0, None]
    assert solution.values.layers() == [(0, 1), (1, 6)]
    assert (solution.opt, solution.radius, solution.gamma) == (1, 1, 1)
    assert [engine.radius(seven_states(Reach, only)) for only in "ab"] == [1, 5]
    assert pickle.loads(pickle.dumps(solution)).values.layers() == solution.values.layers()


def test_the_papers_buchi_example():
    assert engine.solve(seven_states(Buchi, "ab")).radius == 1
    assert [engine.radius(seven_states(Buchi, only)) for only in "ab"] == [1, 8]
    assert [engine.spacing(seven_states(Buchi, only)) for only in "ab"] == [2, 2]


@pytest.mark.parametrize(("objective", "radius"), [(Reach, 2), (Buchi, 4)])
def test_gray_counter(objective, radius):
    codes = [n ^ n >> 1 for n in range(16)]
    plant = table(4, lambda q, up: codes[(codes.index(q) + 2 * up - 1) % 16], controls=1)
    assert engine.solve(pose(plant, objective("q == 4'b1100"))).radius == radius


@pytest.mark.parametrize(
    ("width", "following", "start", "radius", "spacing"),
    [
        pytest.param(4, lambda q: (q << 1 | (q < 8)) & 15, 0, 1, None, id="johnson"),
        pytest.param(4, lambda q: (q << 1 | (q >> 3 ^ q >> 2) & 1) & 15, 1, 1, None, id="lfsr"),
        pytest.param(4, lambda q: (q << 1 | q >> 3) & 15, 1, 3, None, id="ring"),
        pytest.param(4, lambda q: (q << 1 | (q & 7 == 0)) & 15, 1, 3, 3, id="mended ring"),
        pytest.param(3, lambda q: 7 * (q.bit_count() < 2), 0, 1, 2, id="voted toggle"),
        pytest.param(3, lambda q: 0 if q == 4 else (q + 1) & 7, 0, 1, 3, id="counter"),
    ],
)
def test_finished_circuits(width, following, start, radius, spacing):
    legal = [start]
    while following(legal[-1]) not in legal:
        legal.append(following(legal[-1]))
    plant = table(width, lambda q, _: following(q), start)
    game = pose(plant, Buchi(" || ".join(f"q == {q}" for q in legal)))
    assert (engine.radius(game), engine.spacing(game)) == (radius, spacing)
    assert engine.recovers(game) == (spacing is not None)


@pytest.mark.parametrize("objective", [Reach, Buchi])
def test_the_optimum_that_needs_memory(objective):
    ends = ["27", "31", "66", "14", "43", "60", "37", "00"]
    game = pose(table(3, lambda q, c: int(ends[q][c]), controls=1), objective("q == 3"))
    assert engine.solve(game).opt == engine.solve(game, recover=True).radius == 1


def test_the_spacing_that_the_paper_underestimates():
    plant = Automaton({f"s{q}": {"go": f"s{end}"} for q, end in enumerate("450530")})
    line = Distances({f"s{p}": {f"s{q}": abs(p - q) for q in range(6)} for p in range(6)})
    game = pose(plant, Buchi("s5"), Ball(1), metric=line)
    assert (engine.radius(game), engine.spacing(game)) == (1, 4)
    assert [engine.radius(game, gap) for gap in (3, 4)] == [1, 0]


def scrubber(width):
    builder = Builder("scrubber")
    q = [builder.latch(f"q[{k}]", True) for k in range(width)]
    places = range((width - 1).bit_length())
    picks = [[builder.control(f"{name}[{k}]") for k in places] for name in "ab"]
    for place, bit in enumerate(q):
        cleared = builder.any(builder.equals(pick, place) for pick in picks)
        builder.set_next(bit, builder.and_(q[place - 1], cleared ^ 1))
    return pose(builder.finish(), Reach("q == 0"))


def test_scrubber():
    solution = engine.solve(scrubber(14))
    assert (solution.opt, solution.radius, solution.gamma) == (1, 1, 1)
    assert solution.values.layers() == [(0, 1), (1, 2**14 - 1)]


def test_controls_that_act_alike_are_laid_out_once():
    game = scrubber(10)
    successors = Grid(game).number([latch.next for latch in game.plant])
    assert successors.shape == (1 + 10 + math.comb(10, 2), 1, 2**10)


@pytest.mark.parametrize("width", [21, 64, 1000])
def test_refuses_what_is_too_large(width):
    with pytest.raises(InputError, match=rf"{width} flip-flops.* more than 2\^\d+ .* is 2\^28"):
        engine.solve(scrubber(width))


def test_a_plant_with_no_flip_flops():
    builder = Builder("wire")
    builder.outputs["same"] = builder.xor(builder.input("i"), builder.control("c")) ^ 1
    radii = [engine.solve(pose(builder.finish(), Always("same"), moore=m)).radius for m in (0, 1)]
    assert radii == [0, None]


def test_weights_stay_exact_beyond_64_bits():
    tiny = Fraction(1, 10**30)
    game = pose(table(2, lambda q, _: 0), Always("q == 0"), metric=Hamming({"q[0]": tiny}))
    solution = engine.solve(game)
    assert (solution.radius, solution.gamma) == (1, 1)
    assert solution.values.layers() == [(1, 3), (1 + tiny, 1)]


def test_more_thresholds_than_a_byte_holds():
    game = pose(table(9, lambda q, _: 0), Always("q == 0"), metric=L1())
    assert engine.solve(game).values.layers() == [(256, 257), *((q, 1) for q in range(257, 512))]


def test_public_games(data):
    kinds = {"--reach": Reach, "--always": Always, "--buchi": Buchi, "--persist": Persist}
    lines = (data / "games/expected.jsonl").read_text().splitlines()
    assert lines
    for case in map(json.loads, lines):
        pairs = list(zip(case["arguments"][::2], case["arguments"][1::2], strict=True))
        goals = [value for flag, value in pairs if flag != "--protect"]
        if pairs[0][0] == "--colour":
            objective = Parity({int(g.split(":")[0]): g.split(":")[1] for g in goals})
        else:
            objective = kinds[pairs[0][0]](*goals)
        upsets = Upsets(1, [value for flag, value in pairs if flag == "--protect"])
        solution = engine.solve(pose(load(data / "games" / case["file"]), objective, upsets))
        assert (solution.opt, solution.radius) == (case["opt"], case["radius"]), case["file"]
