"""What a verified controller costs beyond solving, and how large it is."""

import math
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from statistics import median

from benchmarks import cases, subjects
from benchmarks.bench import Bench
from benchmarks.measure import Measurement
from benchmarks.report import (
    USAGE,
    Report,
    Target,
    number,
    ratio_target,
    seconds,
    table,
    timing,
    usage,
)
from benchmarks.suites import syntcomp

_TIMEOUT = 30
_WIDE = 200  # stations of the token ring, with two flip-flops each
_SLOWER, _ANYHOW = 5, 10  # times the solving, and seconds, that a controller may take

Runs = dict[str, Measurement]  # by subject


def run(bench: Bench) -> Report | None:
    ours: Runs = {}
    wide = subjects.TOKEN_RING, _WIDE
    wanted = not bench.quick and bench.wants(subjects.TOKEN_RING.subject(_WIDE))
    for family, size in [*subjects.samples(bench), *[wide] * wanted]:
        case = family.case(size, "with controller", controller=True)
        ours[case.subject] = bench.run(case, _TIMEOUT)
    peers = [peer for peer in bench.peers if peer.writes_controllers]
    theirs: dict[str, Runs] = {peer.name: {} for peer in peers}
    games = subjects.games(bench)
    for subject, game in games.items():
        if not bench.answer(subject, "realizable"):
            continue
        if not bench.run(cases.synth(subject, game), syntcomp.TIMEOUT).done:
            continue
        case = cases.library(subject, "with controller", "game", file=game, controller=True)
        ours[subject] = bench.run(case, _TIMEOUT)
        for peer in peers if ours[subject].done else ():
            with tempfile.TemporaryDirectory() as scratch:
                case = peer.synthesize(subject, game, Path(scratch, "controller.aag"))
                theirs[peer.name][subject] = bench.run(case, _TIMEOUT)
    if not ours:
        return None

    heads = ("case", "solving s", "controller s", *USAGE, "gates")
    rows = [
        [
            *(subject, timing(run, "solving"), timing(run, "controller"), *usage(run)),
            *(_gates(runs.get(subject)) for runs in (ours, *theirs.values())),
        ]
        for subject, run in ours.items()
    ]
    sizes = [_size_target(name, ours, runs) for name, runs in theirs.items()]
    return Report(
        "Controllers",
        "One size of each family, a wide token ring, and each realizable game solved in "
        f"{bench.limit(syntcomp.TIMEOUT):g} s. *Controller* is the time to extract and verify, and "
        f"size is in two-input AND gates. A case has {bench.limit(_TIMEOUT):g} s. Peers run "
        "only where bddsynth gave a controller.",
        [table((*heads, *(f"{name} gates" for name in theirs)), rows)],
        [
            _all_made(ours),
            _in_time(ours),
            *_reference_targets(ours, games),
            *(sizes or [Target("controller size", "no larger than a peer's")]),
        ],
    )


def _gates(run: Measurement | None) -> object:
    return run and (run.facts.get("gates") if run.done else run.status)


def _all_made(ours: Runs) -> Target:
    made = sum(run.done for run in ours.values())
    return Target("controllers", "one for every case", f"{made} of {len(ours)}", made == len(ours))


def _in_time(ours: Runs) -> Target:
    late = [
        subject
        for subject, run in ours.items()
        if run.facts.get("realizable", True)
        and seconds(run, "controller") > max(_SLOWER * run.facts.get("solving", 0), _ANYHOW)
    ]
    what = f"within {_SLOWER}× the time to solve, or {_ANYHOW} s"
    return Target("controllers", what, f"late: {', '.join(late)}" if late else "all", not late)


def _reference_targets(ours: Runs, games: Mapping[str, Path]) -> Iterator[Target]:
    """SYNTCOMP's REF_SIZE is the AND gates of the best solution known, the game's included."""
    for subject in sorted(ours.keys() & games.keys()):
        text = games[subject].read_text()
        if found := re.search(r"REF_SIZE : ([1-9]\d*)", text):
            size = int(text.split()[5]) + ours[subject].facts.get("gates", math.inf)
            yield ratio_target(subject, "gates / REF_SIZE", size / int(found[1]), "≤", 2)


def _size_target(peer: str, ours: Runs, theirs: Runs) -> Target:
    both = [subject for subject, run in theirs.items() if "gates" in run.facts]
    both = [subject for subject in both if "gates" in ours[subject].facts]
    work, what = f"controllers of the {len(both)} games both solve", f"median gates ≤ {peer}'s"
    if not both:
        return Target(work, what)
    we, they = (median(runs[each].facts["gates"] for each in both) for runs in (ours, theirs))
    ratio = f", {number(we / they)}×" if they else ""
    return Target(work, what, f"{we:,.0f} against {they:,.0f}{ratio}", we <= they)
