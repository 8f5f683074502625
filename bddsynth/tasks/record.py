"""What `synthesize` and `verify` have found so far. Python, JSON, text and a run that is cut off
all read the one record, in which a field has the name of its JSON key."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields, replace
from enum import Enum
from typing import Any, Concatenate, Generic, Literal, ParamSpec, Self, TypeAlias, TypeVar
from weakref import ref

from bddsynth.errors import InputError
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import Lit, Netlist
from bddsynth.model.numbers import Figure, whole
from bddsynth.model.question.game import Game
from bddsynth.model.run import Run
from bddsynth.model.shown import Shown
from bddsynth.runtime import progress, tally
from bddsynth.runtime.resident import Resident
from bddsynth.tasks.states import States


class _Unknown(Enum):
    UNKNOWN = "not computed"  # where None is an answer, such as "there is no radius"


P = ParamSpec("P")
T = TypeVar("T")
UNKNOWN: Literal[_Unknown.UNKNOWN] = _Unknown.UNKNOWN
Known: TypeAlias = T | Literal[_Unknown.UNKNOWN]


@dataclass(frozen=True)
class Record:
    design: Known[str] = UNKNOWN
    flip_flops: Known[int] = UNKNOWN
    inputs: Known[int] = UNKNOWN
    controls: Known[int] = UNKNOWN
    cycle: str = ""
    radius: Known[Figure | None] = UNKNOWN
    radius_at_least: Known[Figure] = UNKNOWN
    sigma: Known[Figure | None] = UNKNOWN
    gamma: Known[Figure | float] = UNKNOWN
    reason: Known[str | None] = UNKNOWN
    recovers: Known[bool | None] = UNKNOWN
    recovery: Known[int | None] = UNKNOWN
    spacing: Known[int | None] = UNKNOWN
    blocks: Known[bool | None] = UNKNOWN
    cautions: Known[tuple[str, ...]] = UNKNOWN
    counterexample: Known[Run | None] = UNKNOWN
    statistics: Known[Mapping[str, Mapping[str, float]]] = UNKNOWN

    @classmethod
    def about(cls, plant: Netlist) -> Self:
        inputs = len(plant.inputs) - len(plant.unknowns) - len(plant.outcomes)
        record = cls(plant.name, len(plant.flip_flops), inputs, len(plant.controls), plant.cycle)
        progress.proved(**record.known())
        return record

    @classmethod
    def so_far(cls, proved: Mapping[str, Any]) -> Self:
        """From what a job had announced when it was cut off."""
        return cls(**{it.name: proved[it.name] for it in fields(cls) if it.name in proved})

    def known(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if value is not UNKNOWN}


_MOST_KEPT = 4
_recent: list[ref["Solving"]] = []


class Solving(ABC):
    """The side of a result that holds BDDs, in whichever process that is.

    Only the latest few keep theirs, as a list of a thousand results must not hold a thousand
    managers. The others solve again when they are next asked.
    """

    def answer(self, stage: str, question: Callable[[], T]) -> tuple[T, dict[str, tally.Cost]]:
        recent = [it for it in _recent if it() not in (None, self)]
        for older in recent[: 1 - _MOST_KEPT]:
            if holder := older():
                holder.forget()
        _recent[:] = [*recent[1 - _MOST_KEPT :], ref(self)]
        with tally.collected() as costs, tally.stage(stage):
            found = question()
        return found, costs

    @abstractmethod
    def forget(self) -> None:
        """Let go of all BDDs."""


Work = TypeVar("Work", bound=Solving)
Kept = TypeVar("Kept", bound=Record)


class Result(Shown, Generic[Work, Kept]):
    """A record that grows as its costly parts are asked for."""

    def __init__(self, work: Resident[Work], plant: Netlist, record: Kept) -> None:
        self._work, self._plant, self._record = work, plant, record
        self._costs: dict[str, tally.Cost] = {}

    @property
    def statistics(self) -> dict[str, dict[str, float]]:
        """For each stage so far: its `seconds`, the most BDD `nodes` that it held, and the
        `iterations` of its fixed points."""
        return {stage: cost._asdict() for stage, cost in self._costs.items()}

    def _run(
        self,
        stage: str,
        method: Callable[Concatenate[Work, P], T],
        *args: P.args,
        **kwargs: P.kwargs,
    ) -> T:
        found, costs = self._work.run(_answer, stage, method, args, kwargs)
        for name, cost in costs.items():
            self._costs[name] = self._costs.get(name, tally.Cost()).plus(cost)
        self._note(statistics=self.statistics)
        return found

    def _note(self, **found: Any) -> None:
        """Each is announced too, so that it outlives a limit."""
        self._record = replace(self._record, **found)
        progress.proved(**found)

    def _states(self, function: Function) -> States:
        return States(rewire.running(self._plant), function)


def _answer(
    work: Work, stage: str, method: Callable[..., T], args: Any, kwargs: Any
) -> tuple[T, dict[str, tally.Cost]]:
    return work.answer(stage, lambda: method(work, *args, **kwargs))


def target(game: Game, number: int) -> Lit:
    """The predicate that `threshold` means by its `goal`."""
    place = whole(number)
    if place is None or not 0 <= place < len(game.targets):
        last = len(game.targets) - 1
        raise InputError(f"the goal's inflated sets are numbered 0 to {last}, not {number!r}")
    return game.targets[place]
