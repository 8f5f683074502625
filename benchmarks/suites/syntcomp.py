"""SYNTCOMP's safety games through the real command, beside any peers."""

from collections.abc import Iterator, Sequence
from statistics import geometric_mean

from bddsynth.report.visual.plot import Panel
from benchmarks import cases, subjects
from benchmarks.bench import Bench
from benchmarks.measure import Measurement
from benchmarks.report import Report, Target, number, ratio_target, seconds, table, timing, usage

TIMEOUT = 10
_ENOUGH = 70  # of the 81 games in the public data
_NOT_TRIVIAL = 0.5  # seconds; below this, start-up is most of what is measured


def run(bench: Bench) -> Report | None:
    games = subjects.games(bench)
    if not games:
        return None
    peers = [peer for peer in bench.peers if not peer.writes_controllers]
    ours: list[Measurement] = []
    theirs: dict[str, list[Measurement]] = {peer.name: [] for peer in peers}
    for subject, game in games.items():  # game by game, so that a busy spell slows all alike
        ours.append(bench.run(cases.synth(subject, game), TIMEOUT))
        for peer in peers:
            theirs[peer.name].append(bench.run(peer.solve(subject, game), TIMEOUT))

    limit, everyone = bench.limit(TIMEOUT), {"bddsynth": ours, **theirs}
    lines = {
        solver: list(enumerate(sorted(map(seconds, runs)), start=1))
        for solver, runs in everyone.items()
    }
    solved = [(solver, _solved(runs)) for solver, runs in everyone.items()]
    heads = [f"{solver} {head}" for solver in everyone for head in ("s", "CPU s", "MB")]
    rows = [
        [subject, *(cell for run in runs for cell in (timing(run), *usage(run)[1:3]))]
        for subject, *runs in zip(games, *everyone.values(), strict=True)
    ]
    targets = [each for name in theirs for each in targets_beside(name, ours, theirs[name], limit)]
    if len(games) >= _ENOUGH:
        done = _solved(ours)
        targets.insert(0, Target("SYNTCOMP", f"{_ENOUGH} solved", str(done), done >= _ENOUGH))
    return Report(
        "SYNTCOMP safety games",
        f"Wall time of `bddsynth synth GAME --upsets 0 --no-controller` on {len(games)} games, "
        f"start-up included, with {limit:g} s for each. In a mean, a game that bddsynth does not "
        "solve counts as twice that limit.",
        [table(("solver", "games solved"), solved), table(("game", *heads), rows)],
        targets or [Target("SYNTCOMP", "ahead of a peer")],
        [Panel("Time for each game, fastest first", "games solved", lines)],
    )


def targets_beside(
    peer: str, ours: Sequence[Measurement], theirs: Sequence[Measurement], limit: float
) -> Iterator[Target]:
    we, they = _solved(ours), _solved(theirs)
    measured = f"{we} against {they}" + (f", {number(we / they)}×" if they else "")
    yield Target(f"SYNTCOMP, {len(ours)} games", f"more solved than {peer}", measured, we > they)

    ratios = [
        min(seconds(our), 2 * limit) / their.wall
        for our, their in zip(ours, theirs, strict=True)
        if their.done and their.wall > _NOT_TRIVIAL
    ]
    work = f"the {len(ratios)} that {peer} solves in over {_NOT_TRIVIAL} s"
    what = f"geometric mean time / {peer}'s"
    if not ratios:
        yield Target(work, what)
        return
    yield ratio_target(work, what, geometric_mean(ratios), "≤", 0.5)
    faster = sum(ratio < 1 for ratio in ratios)
    yield Target(work, "faster on two in three", str(faster), 3 * faster >= 2 * len(ratios))


def _solved(runs: Sequence[Measurement]) -> int:
    return sum(run.done for run in runs)
