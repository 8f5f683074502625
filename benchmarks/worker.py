"""What a case's process runs: `python -m benchmarks.worker JOB ARGUMENTS-AS-JSON`.

It prints facts as lines of JSON as soon as it has them, so that they outlive a time-out.
"""

import gc
import json
import sys
import tempfile
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import bddsynth as bs
from bddsynth.engines.bdd.library import Manager
from bddsynth.errors import TooLargeError
from bddsynth.runtime import progress
from benchmarks import questions, timers, variants

_peaks: list[int] = []  # of the managers that are gone


def family(
    name: str,
    size: int,
    engine: str = "bdd",
    controller: bool = False,
    seed: int | None = None,
    **constants: int,
) -> None:
    problem = import_module(f"models.{name}").problem(size, **constants)
    problem = problem if seed is None else variants.shuffled(problem, seed)
    _synthesize(problem, engine, controller, ("realizable", "opt", "radius"))


def question(problem: str, controller: bool = False, **how: Any) -> None:
    """A problem of `questions.py`. Handing over any relation counts as solving."""
    asked = getattr(questions, problem)(**how)
    _synthesize(asked, "bdd", controller, ("realizable", "radius"))


def waiting(problem: str, controller: bool, **size: int) -> None:
    """A problem of `timers.py`."""
    _synthesize(getattr(timers, problem)(**size), "bdd", controller, ("realizable", "radius"))


def calls(timeout: float | None) -> None:
    problem = questions.family("gray_counter", 4)
    _warm_up("bdd")
    with _timing("solving"):
        for _ in range(100):
            bs.synthesize(**problem, timeout=timeout)


def written(seeds: int, joined: bool) -> None:
    """The time to build, verify and write the controllers of random Verilog plants."""
    from bddsynth.tasks.synth import choice, safety

    plants = import_module("tests.random_plants")
    if not joined:
        choice.beside_plant = safety.beside_plant = lambda made, *_: made  # type: ignore[attr-defined]
    taken = 0.0
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        for seed in range(seeds):
            if (result := plants.Plant(seed).synthesize(folder)).realizable:
                started = time.perf_counter()
                result.controller.write(f"{folder}/controller.v")
                taken += time.perf_counter() - started
    _tell(solving=taken)


def judged(seeds: int) -> None:
    _tell(outcomes=Counter(map(import_module("tests.random_plants").judge, range(seeds))))


def way(file: str, name: str) -> None:
    """One of the ways that race on a safety game, alone."""
    from bddsynth.engines.bdd.games import safety
    from bddsynth.model.question.problem import pose
    from bddsynth.model.question.reduce import reduced

    game = reduced(pose(bs.load(file), None, bs.Upsets(0))).game
    started = time.process_time()
    found = safety.solution(game, safety.Way[name])
    _tell(realizable=found is not None, solving=time.process_time() - started)


def homing(file: str, engine: str = "bdd", least: str | None = None) -> None:
    problem = variants.homing(bs.load(file))
    _tell(flip_flops=len(problem["plant"].latches))
    problem |= {"least": least} if least else {}
    _synthesize(problem, engine, engine == "bdd", ("realizable", "radius", "spacing"))


def game(file: str, controller: bool = False) -> None:
    problem = {"plant": bs.load(file), "disturbance": bs.Upsets(0)}
    _synthesize(problem, "bdd", controller, ("realizable",))


def circuit(file: str) -> None:
    plant = bs.load(file)
    _tell(flip_flops=len(plant.latches))
    _warm_up("bdd")
    with _timing("solving"), progress.listening(_Stages()):
        bs.check(plant)
    _tell_nodes()


def tuned_scrubber(size: int, rotation: int = 1) -> None:
    """opt alone, by a vector iteration written for this one plant: a check on the baseline."""
    import numpy as np

    with _timing("solving"):
        states = np.arange(1 << size, dtype=np.int32)
        rotated = (states << rotation | states >> size - rotation) & states[-1]
        masks = [~(1 << a | 1 << b) for a in range(size) for b in range(a + 1)]
        opt = np.zeros(len(states), np.uint8)
        for place in range(size):
            opt[1 << place : 2 << place] = opt[: 1 << place] + 1
        while True:
            worst, better = opt.copy(), opt.copy()
            for place in range(size):
                halves = worst.reshape(-1, 2, 1 << place)
                np.maximum(halves, opt.reshape(halves.shape)[:, ::-1], out=halves)
            for mask in masks:
                np.minimum(better, worst.take(rotated & mask), out=better)
            if np.array_equal(better, opt):
                break
            opt = better
    _tell(opt=int(opt[-1]))


class _Stages:
    """Passes on what `check` proves, and when it had the verdicts."""

    def __init__(self) -> None:
        self._started, self._has_verdicts = time.perf_counter(), False

    def doing(self, activity: str) -> None:
        pass

    def proved(self, facts: Mapping[str, Any]) -> None:
        _tell(**{key: facts[key] for key in ("legal_states", "radius", "spacing") if key in facts})
        if "upsets" in facts and not self._has_verdicts:
            self._has_verdicts = True
            upsets = {name: [flip.verdict, flip.cycles] for name, flip in facts["upsets"].items()}
            _tell(upsets=upsets, verdicts=time.perf_counter() - self._started)


def _synthesize(
    problem: dict[str, Any], engine: str, controller: bool, answers: tuple[str, ...]
) -> None:
    _warm_up(engine)
    with _timing("solving"):
        if "transition" in problem:
            problem["plant"].transition(problem.pop("transition"))
        result = bs.synthesize(**problem, engine=engine)
        found = {answer: getattr(result, answer) for answer in answers}
    _tell(**found)
    if controller and result.realizable:
        with _timing("controller"):
            gates = result.controller.gates
        _tell(gates=gates)
    _tell_nodes()


def _warm_up(engine: str) -> None:
    """Get the engine's imports done before the clock starts, and keep each manager's peak."""
    bs.synthesize(**import_module("models.gray_counter").problem(2), engine=engine)
    gc.collect()
    Manager.__del__ = lambda self: _peaks.append(self.peak_nodes)  # type: ignore[attr-defined]


def _tell_nodes() -> None:
    live = [item.peak_nodes for item in gc.get_objects() if type(item) is Manager]
    _tell(nodes=max([*_peaks, *live], default=None))


@contextmanager
def _timing(phase: str) -> Iterator[None]:
    started = time.perf_counter()
    yield
    _tell(**{phase: time.perf_counter() - started})


def _tell(**facts: object) -> None:
    print(json.dumps(facts, default=str), flush=True)


def main(job: str, arguments: str) -> None:
    jobs: list[Callable[..., None]] = [family, question, waiting, calls, written, judged, way]
    jobs += [homing, game, circuit, tuned_scrubber]
    try:
        {each.__name__: each for each in jobs}[job](**json.loads(arguments))
    except (bs.MemoryLimitError, MemoryError):
        _tell(status="out of memory")
    except TooLargeError:
        _tell(status="refused")
    else:
        _tell(status="done")
    if hasattr(Manager, "__del__"):
        del Manager.__del__  # it cannot run while the interpreter shuts down


if __name__ == "__main__":
    main(*sys.argv[1:])
