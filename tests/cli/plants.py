"""Small plants as files, with values that are known from elsewhere."""

from pathlib import Path

import pytest

import bddsynth as bs
from models import seven_states


def from_table(successors, path):
    """Three bits `q` from 0, and one control that picks between two successors."""
    plant = bs.Circuit()
    pick, q = plant.control("controllable_a"), plant.register("q", 3)
    following = q
    for state, (first, second) in enumerate(successors):
        following = bs.mux(q == state, bs.mux(pick, second, first), following)
    plant.next(q, following.resize(3))
    bs.save(plant, path)


@pytest.fixture
def plants(tmp_path, monkeypatch):
    """A working folder that holds them all."""
    monkeypatch.chdir(tmp_path)
    # Reaching 3 has opt 1, but radius 2 for a controller that recovers and has no memory.
    from_table([(2, 7), (3, 1), (6, 6), (1, 4), (4, 3), (6, 0), (3, 7), (0, 0)], "memory.aag")
    # The paper's estimate of the spacing is 3 here, and the truth is 4.
    from_table([(n, n) for n in (4, 5, 0, 5, 3, 0, 6, 7)], "line.aag")
    Path("line.csv").write_text(
        ",0,1,2,3,4,5\n"
        + "".join(f"{p},{','.join(str(abs(p - q)) for q in range(6))}\n" for p in range(6))
    )
    # The paper's seven states, with q for the state's number, and 0 and 1 for a and b.
    rows = seven_states.TRANSITIONS.values()
    from_table([(int(row["a"][1]), int(row["b"][1])) for row in rows], "seven.aag")
    Path("seven.txt").write_text(
        "0 1 2 3 4 5 6\n"
        + "".join(
            f"{p[1]} {' '.join(str(row.get(f'q{q}', '-')) for q in range(7))}\n"
            for p, row in seven_states.DISTANCES.items()
        )
    )

    follower = bs.Circuit()
    up, gust = follower.control("controllable_up"), follower.input("gust")
    q = follower.register("q", 3)
    follower.next(q, (q + up - gust).resize(3))
    bs.save(follower, "follower.aag")

    # No variable order makes a multiplier small.
    hard = bs.Circuit()
    for name in "ab":
        hard.next(hard.register(name, 24), hard.control(f"controllable_{name}", 24))
    bs.save(hard, "hard.aag")
    return tmp_path


SEVEN = ("seven.aag", "--reach", "q == 6", "--ball", 1, "--distances", "seven.txt")
MEMORY = ("memory.aag", "--reach", "q == 3")
HARD = ("hard.aag", "--reach", "a * b == 48'd123456789012")
