"""What a verified controller costs beyond solving, and how large it is."""

import tempfile
from collections.abc import Iterator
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
_NOTICEABLE = 0.5  # seconds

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
    for subject, game in subjects.games(bench).items():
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
            *_time_targets(ours),
            *(sizes or [Target("controller size", "no larger than a peer's")]),
        ],
    )


def _gates(run: Measurement | None) -> object:
    return run and (run.facts.get("gates") if run.done else run.status)


def _all_made(ours: Runs) -> Target:
    made = sum(run.done for run in ours.values())
    return Target("controllers", "one for every case", f"{made} of {len(ours)}", made == len(ours))


def _time_targets(ours: Runs) -> Iterator[Target]:
    what = "controller / solving time"
    ratios = {
        subject: seconds(run, "controller") / seconds(run, "solving")
        for subject, run in ours.items()
        if run.facts.get("realizable")
    }
    if not ratios:
        yield Target("controllers", what)
        return
    within = sum(ratio <= 3 for ratio in ratios.values())
    work = f"controllers, median of {len(ratios)} ({within} within 3×)"
    yield ratio_target(work, what, median(ratios.values()), "≤", 3)
    if slow := [each for each in ratios if seconds(ours[each], "controller") > _NOTICEABLE]:
        worst = max(slow, key=ratios.__getitem__)
        work = f"worst controller that takes over {_NOTICEABLE} s ({worst})"
        yield ratio_target(work, what, ratios[worst], "≤", 3)


def _size_target(peer: str, ours: Runs, theirs: Runs) -> Target:
    both = [subject for subject, run in theirs.items() if "gates" in run.facts]
    both = [subject for subject in both if "gates" in ours[subject].facts]
    work, what = f"controllers of the {len(both)} games both solve", f"median gates ≤ {peer}'s"
    if not both:
        return Target(work, what)
    we, they = (median(runs[each].facts["gates"] for each in both) for runs in (ours, theirs))
    ratio = f", {number(we / they)}×" if they else ""
    return Target(work, what, f"{we:,.0f} against {they:,.0f}{ratio}", we <= they)
