"""`compare_engines`: the symbolic engine against the explicit one, as a problem grows."""

import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from statistics import median
from typing import Any, NamedTuple

from bddsynth.errors import InputError, InternalError, LimitError, TimeLimitError, TooLargeError
from bddsynth.model import shown
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.expressions.scope import several
from bddsynth.model.numbers import Figure, count
from bddsynth.model.question.objectives import Reach
from bddsynth.model.question.problem import as_netlist
from bddsynth.model.stated import mapping
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.synth.task import synthesize
from bddsynth.tasks.verify.strategies import as_data
from bddsynth.tasks.verify.task import verify

ENGINES = "bdd", "explicit"
_PREDICATES = "assume", "assume_often", "must", "prefer"

Answers = Mapping[str, Figure | None]


class Trial(NamedTuple):
    """One engine at one size. Unless its `status` is "done", it has no figures."""

    size: int
    state_bits: int
    engine: str
    status: str  # or "time-out", "out of memory" or "too large"
    seconds: tuple[float, ...] = ()  # of each run
    memory: float = 0  # MB that solving added to the process
    answers: Answers | None = None

    @property
    def median(self) -> float:
        return median(self.seconds or [math.inf])


class EngineComparison(shown.Shown):
    """What `compare_engines` measured. It prints as a table.

    Attributes:
        trials: one for each size and engine that was tried. Each has `size`, `state_bits`,
            `engine`, `status`, the `seconds` of each run and their `median`, `memory` in MB, and
            the `answers`.
        largest: for each engine, the most state bits that it finished.
        crossover: the state bits from which on "bdd" is the faster; None if it never stays so.
        compared: how many answers both engines gave. They all agree.
    """

    def __init__(self, trials: Iterable[Trial]) -> None:
        self.trials = trials = tuple(trials)
        done = [it for it in trials if it.seconds]
        self.largest = {
            engine: max((it.state_bits for it in done if it.engine == engine), default=None)
            for engine in ENGINES
        }
        self.crossover: int | None = None
        self.compared = 0
        for size, bits in dict.fromkeys((it.size, it.state_bits) for it in done):
            both = [it for it in done if it.size == size]
            is_ahead = min(both, key=lambda it: it.median).engine == "bdd"
            self.crossover = (self.crossover or bits) if is_ahead else None
            self.compared += len(both[0].answers or ()) * (len(both) - 1)
            if both[0].answers != both[-1].answers:
                found = " and ".join(f"{it.answers} by {it.engine}" for it in both)
                raise InternalError(f"the engines disagree at size {size}: {found}")

    def __repr__(self) -> str:
        shown.load_views()
        return shown.as_text(self)

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the plot (.svg) or the table (.txt)."""
        shown.load_views()
        shown.write(self, path)


def compare_engines(
    problem: Callable[[int], Mapping[str, Any]],
    sizes: Iterable[int],
    *,
    repeats: int = 5,
    timeout: float | None = 60,
    max_memory: float | None = 4096,
) -> EngineComparison:
    """Time both engines on a problem at each of its `sizes`, and check that their answers agree.

    `problem(size)` returns the keyword arguments of `synthesize`, which finds opt and the radius.
    If they include a `strategy`, they go to `verify`, which finds the radius.

    Each run has a process of its own, and its time leaves out start-up and building the plant. An
    engine runs `repeats` times at each size, or until those runs have taken `timeout` together. It
    stops at the first size that it does not finish within the limits.
    """
    if not callable(problem) or not isinstance(sizes, Iterable):
        raise InputError("expected a function from a size to a problem, and a list of sizes")
    limits, repeats = Limits(timeout, max_memory), count(repeats, "a number of runs", 1)
    trials, engines = list[Trial](), list(ENGINES)
    _warm_up()
    for size in sorted({count(size, "a size") for size in sizes}):
        if not engines:
            break
        asked = _portable(mapping(problem(size), "arguments to values"))
        for engine in list(engines):
            trial = Trial(size, len(asked["plant"].flip_flops), engine, "done")
            trials.append(_tried(trial, asked, limits, repeats))
            if not trials[-1].seconds:
                engines.remove(engine)
    return EngineComparison(trials)


def _portable(asked: Mapping[str, Any]) -> dict[str, Any]:
    """In a form that can go to another process."""
    if "plant" not in asked or not {"engine", "timeout", "max_memory"}.isdisjoint(asked):
        raise InputError("a problem has a plant, and no engine or limits of its own")
    own: dict[str, Any] = {name: several(asked[name]) for name in _PREDICATES if name in asked}
    own |= {"strategy": as_data(asked["strategy"])} if "strategy" in asked else {}
    return {**asked, **own, "plant": as_netlist(asked["plant"], relation=True)}


def _tried(trial: Trial, asked: Mapping[str, Any], limits: Limits, repeats: int) -> Trial:
    while len(trial.seconds) < repeats and sum(trial.seconds) < (limits.timeout or math.inf):
        try:
            seconds, memory, answers = limits.run_apart(_run, asked, trial.engine)
        except (LimitError, TooLargeError) as error:
            late = "time-out" if isinstance(error, TimeLimitError) else "out of memory"
            status = late if isinstance(error, LimitError) else "too large"
            return trial if trial.seconds else trial._replace(status=status)
        trial = trial._replace(seconds=(*trial.seconds, seconds), memory=memory, answers=answers)
    return trial


def _run(asked: Mapping[str, Any], engine: str) -> tuple[float, float, Answers]:
    _warm_up()
    held, started = _peak_memory(), time.perf_counter()
    if "strategy" in asked:
        answers = {"radius": verify(**asked, engine=engine).radius}
    else:
        result = synthesize(**asked, engine=engine)
        answers = {"opt": result.opt, "radius": result.radius}
    return time.perf_counter() - started, _peak_memory() - held, answers


def _warm_up() -> None:
    """A toy game gets the imports done."""
    toy = Circuit()
    toy.next(toy.register("q"), toy.control("u"))
    for engine in ENGINES:
        synthesize(toy, Reach("q"), engine=engine)


def _peak_memory() -> float:
    """In MB."""
    if sys.platform == "win32":
        import psutil

        return float(psutil.Process().memory_info().peak_wset / 2**20)
    import resource

    units = 2**20 if sys.platform == "darwin" else 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / units
