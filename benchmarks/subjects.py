"""What the solvers work on: the scalable families, and the files of the data folder."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks import cases
from benchmarks.bench import Bench
from benchmarks.measure import Case

TOYS = Path(__file__).with_name("toys")  # a data folder in miniature


@dataclass(frozen=True)
class Family:
    """A module of models/. The first of `sizes` is for quick runs, and `middle` for suites that
    want a single size. `radius` is given where it is known for every size."""

    name: str
    sizes: tuple[int, ...]
    middle: int
    radius: int | None = None

    def subject(self, size: int) -> str:
        return f"{self.name}/{size}"

    def case(self, size: int, solver: str, backend: str | None = None, **how: object) -> Case:
        subject = self.subject(size)
        return cases.library(
            subject, solver, "family", backend=backend, name=self.name, size=size, **how
        )


SCRUBBER = Family("scrubber", (4, 8, 12, 16, 18, 20, 32, 64, 128, 256, 512, 1024), 32, radius=1)
TOKEN_RING = Family("token_ring", (2, 3, 4, 5, 6, 12, 25, 50, 150, 500, 1500, 5000), 25, radius=2)
COUNTER_BANK = Family("counter_bank", (1, 2, 3, 4, 8, 17, 50, 170, 500, 1700, 5000), 8, radius=1)
LEADER_ELECTION = Family("leader_election", (3, 4, 5, 6, 7, 8), 4)
GRAY_COUNTER = Family(
    "gray_counter", (4, 6, 8, 10, 12, 14, 16, 18, 20, 24, 32, 64, 128, 256, 512), 10
)
DIJKSTRA_RING = Family("dijkstra_ring", (3, 4, 5, 6, 7, 8, 10), 4)
CLOCK_UNISON = Family("clock_unison", (3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 20), 5)
BUCKETS = Family("buckets", (2, 3, 4, 5, 6, 7, 8, 10, 12), 4)
TANK = Family("tank", (4, 6, 8, 10, 12, 14, 16, 20, 24, 32, 48, 64), 8)
FAMILIES = (
    SCRUBBER, TOKEN_RING, COUNTER_BANK, GRAY_COUNTER, TANK, CLOCK_UNISON, BUCKETS, LEADER_ELECTION,
    DIJKSTRA_RING,
)  # fmt: skip


def sizes(bench: Bench, family: Family) -> Iterator[int]:
    return _wanted(bench, family, family.sizes[:1] if bench.quick else family.sizes)


def samples(bench: Bench) -> list[tuple[Family, int]]:
    """One size of each family, or a single plant in a quick run."""
    chosen = {SCRUBBER: SCRUBBER.sizes[0]} if bench.quick else {f: f.middle for f in FAMILIES}
    chosen.pop(CLOCK_UNISON, None)  # it has no game to solve
    return [(f, size) for f, only in chosen.items() for size in _wanted(bench, f, (only,))]


def games(bench: Bench) -> dict[str, Path]:
    """The safety games, by subject."""
    found = {}
    if bench.data:
        for row in _rows(bench.data / "syntcomp" / "expected.tsv"):
            subject = row["file"].removesuffix(".aag")
            if bench.wants(subject):
                bench.expect(subject, {"realizable": row["status"] == "realizable"})
                found[subject] = bench.data / "syntcomp" / row["file"]
    return found


def circuits(bench: Bench) -> dict[str, Path]:
    """The sequential circuits, by subject."""
    if not bench.data:
        return {}
    folder = bench.data / "iscas89"
    for row in _rows(folder / "expected.tsv"):
        figures = {key: _number(row[key]) for key in ("flip_flops", "legal_states", "radius")}
        bench.expect(row["circuit"], figures)
    upsets: dict[str, dict[str, object]] = {}
    for row in _rows(folder / "expected_upsets.tsv"):
        verdict = [row["verdict"], _number(row["cycles"])]
        upsets.setdefault(row["circuit"], {})[row["flip_flop"]] = verdict
    for circuit, verdicts in upsets.items():
        bench.expect(circuit, {"upsets": verdicts})
    files = sorted(folder.glob("bench/*.bench"))
    return {file.stem: file for file in files if bench.wants(file.stem)}


def sequential(bench: Bench) -> dict[str, Path]:
    """The circuits of ISCAS'89 and ITC'99, by name."""
    patterns = ("iscas89/bench/*.bench", "itc99/*.bench")
    files = (file for each in patterns if bench.data for file in sorted(bench.data.glob(each)))
    return {file.stem: file for file in files if bench.wants(file.stem)}


def _wanted(bench: Bench, family: Family, among: tuple[int, ...]) -> Iterator[int]:
    for size in among:
        if bench.wants(family.subject(size)):
            if family.radius is not None:
                bench.expect(family.subject(size), {"radius": family.radius})
            yield size


def _rows(table: Path) -> list[dict[str, str]]:
    if not table.exists():
        return []
    return list(csv.DictReader(table.read_text().splitlines(), delimiter="\t"))


def _number(text: str | None) -> int | None:
    return int(text) if text and text.isdigit() else None
