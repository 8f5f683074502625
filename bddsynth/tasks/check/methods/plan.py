"""What the methods share."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from functools import cached_property
from itertools import count
from typing import Any

from bddsynth.engines.simulation.twins import Simulator
from bddsynth.model.upsets.subject import Invariant, Subject
from bddsynth.tasks.check.ledger import Ledger
from bddsynth.tasks.check.workers import Job

Plan = Iterator[Job]  # a method's jobs, each made when its turn comes

_PATIENCE = 4  # a job that watches its own processor time is ended after so many times as long


class Planner(ABC):
    def __init__(self, ledger: Ledger) -> None:
        self.ledger, self.posed = ledger, ledger.posed
        self._simulators: dict[int, Simulator] = {}
        self.seeds = count(1)

    @abstractmethod
    def plans(self) -> dict[str, Plan]:
        """By method, the likeliest first. It is asked again as lemmas come in."""

    @property
    @abstractmethod
    def is_open(self) -> bool:
        """Whether its main question is still undecided for some flip-flop."""

    @cached_property
    def invariant(self) -> Invariant:
        invariant: Invariant = self.ledger.lemmas["invariant"]
        return invariant

    def lemmas(self, kind: str) -> list[Any]:
        found = self.ledger.lemmas.items()
        return [lemma for key, lemma in found if key[0] == kind and lemma is not None]

    def simulator(self, subject: Subject) -> Simulator:
        """Compiled here, so that forks need not do it again."""
        simulator = self._simulators.setdefault(id(subject), Simulator(subject))
        _ = simulator.kernel
        return simulator


def growing(first: float, most: float) -> Iterable[float]:
    """Seconds for a method's jobs."""
    return (min(first * 1.5 ** min(turn, 50), most) for turn in count())


def patiently(seconds: float) -> float:
    return _PATIENCE * seconds + 10
