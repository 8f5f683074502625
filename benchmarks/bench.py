"""One run of the benchmarks: its settings, what it has measured, and whether the answers agree."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from importlib.machinery import PathFinder
from importlib.util import find_spec
from pathlib import Path

from bddsynth.runtime.limits import Limits
from benchmarks.cases import Peer
from benchmarks.measure import Case, Facts, Measurement, measure

_QUICK_TIMEOUT = 120  # ample on a busy machine
_ANSWERS = ("realizable", "opt", "radius", "flip_flops", "legal_states", "spacing", "upsets")


@dataclass
class Bench:
    quick: bool = False
    data: Path | None = None
    peers: Sequence[Peer] = ()
    only: Sequence[str] = ()
    timeout: float | None = None
    max_memory: float = 4096
    measured: dict[Case, Measurement] = field(default_factory=dict, init=False)
    faults: list[str] = field(default_factory=list, init=False)
    _answers: dict[tuple[str, str], tuple[str, object]] = field(default_factory=dict, init=False)

    def wants(self, subject: str) -> bool:
        return not self.only or any(fnmatchcase(subject, pattern) for pattern in self.only)

    def limit(self, default: float) -> float:
        return self.timeout or (_QUICK_TIMEOUT if self.quick else default)

    def run(
        self, case: Case, timeout: float | None, repeats: int = 1, if_under: float = math.inf
    ) -> Measurement:
        """The run of median time. A case that two suites share is measured once.

        With no `timeout` it keeps to limits of its own.
        It is repeated only if its solving takes under `if_under` seconds.
        """
        if case not in self.measured:
            runs = [self._once(case, timeout)]
            brief = runs[0].facts.get("solving", 0) < if_under
            while len(runs) < repeats and runs[-1].done and brief and not self.quick:
                runs.append(self._once(case, timeout))
            runs.sort(key=lambda run: run.facts.get("solving", run.wall))
            self.measured[case] = run = runs[len(runs) // 2]
            outcome = f"{run.wall:.2f} s" if run.done else run.status
            print(f"{case.subject}, {case.solver}: {outcome}", file=sys.stderr)
        return self.measured[case]

    def expect(self, subject: str, facts: Facts) -> None:
        self.compare(subject, "the expected value", facts)

    def answer(self, subject: str, key: str) -> object:
        """The first answer that was expected or given."""
        return self._answers[subject, key][1]

    def _once(self, case: Case, timeout: float | None) -> Measurement:
        run = measure(case, Limits(self.limit(timeout), self.max_memory) if timeout else Limits())
        if run.status == "failed":
            self._fault(f"{case.subject}: {case.solver} failed with {run.facts['cause']}")
        elif self.quick and not run.done:  # there would be no answer to disagree with
            self._fault(f"{case.subject}: {case.solver} did not finish: {run.status}")
        self.compare(case.subject, case.solver, run.facts)
        return run

    def compare(self, subject: str, source: str, facts: Facts) -> None:
        for key in filter(facts.__contains__, _ANSWERS):
            first, answer = self._answers.setdefault((subject, key), (source, facts[key]))
            if answer != facts[key]:
                self._fault(f"{subject}: {key} is {answer} by {first}, {facts[key]} by {source}")

    def _fault(self, message: str) -> None:
        self.faults.append(message)
        print(f"FAULT {message}", file=sys.stderr)


def has_cudd() -> bool:
    """Found without importing dd, since what this process holds counts in each case's memory."""
    dd = find_spec("dd")
    return bool(dd and PathFinder.find_spec("cudd", dd.submodule_search_locations))
