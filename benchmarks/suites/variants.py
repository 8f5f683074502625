"""Whether the families' figures hold when they are renamed, reordered or given other constants."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from benchmarks import cases
from benchmarks.bench import Bench
from benchmarks.measure import Case, Measurement
from benchmarks.report import USAGE, Report, Target, ratio_target, seconds, table, timing, usage
from benchmarks.subjects import (
    COUNTER_BANK,
    GRAY_COUNTER,
    LEADER_ELECTION,
    SCRUBBER,
    TOKEN_RING,
    Family,
)

_TIMEOUT, _LARGEST_TIMEOUT = 30, 300
_BRIEF, _REPEATS = 0.1, 5  # a case under so many seconds is repeated
_TUNED_BITS, _LARGEST = 20, 512
_SEEDS = 1, 2


class Subject(NamedTuple):
    family: Family
    size: int
    constants: tuple[Mapping[str, int], ...]  # other than the family's own


_SUBJECTS = (
    Subject(SCRUBBER, _TUNED_BITS, ({"rotation": 3}, {"rotation": 8})),
    Subject(SCRUBBER, 128, ({"rotation": 3}, {"rotation": 52})),
    Subject(TOKEN_RING, 500, ({"hop": 7},)),
    Subject(COUNTER_BANK, 170, ({"step": 3},)),
    Subject(GRAY_COUNTER, 32, ({"start": 123_456_789},)),
    Subject(LEADER_ELECTION, 5, ({"hop": 2},)),
)


def run(bench: Bench) -> Report | None:
    report = Report(
        "Variants",
        "Each family as it is written, and with other constants. Each of those is also *shuffled*: "
        "its ports, flip-flops and gates are renamed and reordered, and its wide ANDs and ORs are "
        "bracketed anew. Times are for opt and the radius, without start-up.",
    )
    rows = []
    for subject in [Subject(SCRUBBER, 5, ({"rotation": 2},))] if bench.quick else _SUBJECTS:
        name = subject.family.subject(subject.size)
        if not bench.wants(name):
            continue
        runs = _measured(bench, list(_cases(subject)))
        rows += [(*key, timing(run, "solving"), *usage(run)) for key, run in runs.items()]
        plain, *others = (seconds(run, "solving") for run in runs.values())
        what = "slowest variant / plain"
        report.targets.append(ratio_target(name, what, max(others) / plain, "≤", 3))
        if subject.family == SCRUBBER and subject.size == _TUNED_BITS:
            report.targets.append(_beside_numpy(bench, subject, max(plain, *others)))
    if not bench.quick and bench.wants(name := SCRUBBER.subject(_LARGEST)):
        *_, case = _cases(Subject(SCRUBBER, _LARGEST, ({"rotation": 3},)))
        large = bench.run(case, _LARGEST_TIMEOUT)
        rows.append((case.subject, case.solver, timing(large, "solving"), *usage(large)))
        report.targets.append(Target(name, "a variant finishes", large.status, large.done))
    report.tables.append(table(("case", "variant", "solving s", *USAGE), rows))
    return report if rows else None


def _cases(subject: Subject) -> Iterator[Case]:
    """Shuffling keeps the case's name, so it must keep its answers."""
    family, size, others = subject
    for constants in ({}, *others):
        name = " ".join([family.subject(size), *(f"{k}={v}" for k, v in constants.items())])
        for seed in (None, _SEEDS[bool(constants)]):
            how: dict[str, Any] = {"name": family.name, "size": size, "seed": seed, **constants}
            yield cases.library(name, "shuffled" if seed else "as written", "family", **how)


def _measured(bench: Bench, chosen: list[Case]) -> dict[tuple[str, str], Measurement]:
    return {
        (case.subject, case.solver): bench.run(case, _TIMEOUT, _REPEATS, if_under=_BRIEF)
        for case in chosen
    }


def _beside_numpy(bench: Bench, subject: Subject, slowest: float) -> Target:
    (_, rotation), size = *subject.constants[0].items(), subject.size
    name = f"{SCRUBBER.subject(size)} rotation={rotation}"
    case = cases.library(name, "tuned NumPy", "tuned_scrubber", size=size, rotation=rotation)
    ratio = seconds(bench.run(case, _TIMEOUT), "solving") / slowest
    return ratio_target(SCRUBBER.subject(size), "tuned NumPy / slowest variant", ratio, "≥", 1000)
