"""`check` on the ISCAS'89 circuits."""

from benchmarks import cases, subjects
from benchmarks.bench import Bench
from benchmarks.measure import Measurement
from benchmarks.report import USAGE, Report, Target, table, timing, usage

_TIMEOUT = 60
_SMALL = 32  # flip-flops
_FIGURES = ("flip_flops", "legal_states", "radius", "spacing")


def run(bench: Bench) -> Report | None:
    runs = {
        subject: bench.run(cases.library(subject, "check", "circuit", file=file), _TIMEOUT)
        for subject, file in subjects.circuits(bench).items()
    }
    if not runs:
        return None
    runs = dict(sorted(runs.items(), key=lambda item: _flip_flops(item[1])))
    heads = ("circuit", "flip-flops", "legal states", "radius", "spacing", "verdicts s", "all s")
    rows = [
        [
            subject,
            *("none" if run.facts.get(key, 0) is None else run.facts.get(key) for key in _FIGURES),
            *(timing(run, "verdicts"), timing(run, "solving"), *usage(run)),
        ]
        for subject, run in runs.items()
    ]

    small = [subject for subject, run in runs.items() if _flip_flops(run) <= _SMALL]
    left = [subject for subject in small if not runs[subject].done]
    measured = f"{len(small) - len(left)} of {len(small)}" + "".join(f", not {s}" for s in left)
    met = not left if small else None
    return Report(
        "`check` on ISCAS'89",
        "*Verdicts* is the time until every flip-flop has its verdict, and *all* adds witnesses, "
        f"radius and spacing. A circuit has {bench.limit(_TIMEOUT):g} s.",
        [table((*heads, *USAGE), rows)],
        [Target("`check`", f"every circuit with up to {_SMALL} flip-flops", measured, met)],
    )


def _flip_flops(run: Measurement) -> int:
    return int(run.facts.get("flip_flops", 0))
