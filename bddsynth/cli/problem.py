"""From flags to model objects. Imports wait until they are needed, to keep start-up short."""

from __future__ import annotations

import re
from collections.abc import Mapping
from contextlib import AbstractContextManager
from dataclasses import asdict, dataclass, replace
from typing import TYPE_CHECKING, Any

import click

from bddsynth.cli.flags import at_most_one, group, many, once, pairs
from bddsynth.errors import InputError
from bddsynth.runtime import progress

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from bddsynth.model.netlist import Netlist
    from bddsynth.model.question.disturbances import Disturbance
    from bddsynth.model.question.metrics import Metric
    from bddsynth.model.question.objectives import Objective
    from bddsynth.tasks.synth.controller import Controller

Texts = tuple[str, ...]


@dataclass(frozen=True)
class Goal:
    reach: str | None = None
    always: str | None = None
    buchi: Texts = ()
    persist: str | None = None
    colours: Texts = ()
    ltl: str | None = None
    hoa: str | None = None  # an input file
    assume: Texts = ()
    assume_often: Texts = ()

    def __post_init__(self) -> None:
        at_most_one(
            reach=self.reach,
            buchi=self.buchi,
            persist=self.persist,
            colour=self.colours,
            ltl=self.ltl,
            hoa=self.hoa,
        )

    def objective(self) -> Objective | None:
        """The one goal, or None if no flag gave any."""
        from bddsynth.model.question.objectives import Always, Buchi, Parity, Persist, Reach

        if self.beside is not None:
            raise InputError("only synth and verify take --always beside another goal")
        for kind, text in ((Reach, self.reach), (Persist, self.persist)):
            if text is not None:
                return kind(text)
        if self.buchi:
            return Buchi(*self.buchi)
        if self.colours:
            return Parity(self._colouring())
        if self.ltl is not None:
            from bddsynth.formats.ltl.formula import LTL

            progress.doing("translating the formula")
            return LTL(self.ltl)
        if self.hoa is not None:
            from bddsynth.formats.hoa.watch import Watch

            return Watch(self.hoa)
        return None if self.always is None else Always(self.always)

    @property
    def beside(self) -> str | None:
        """--always, if there is another goal too."""
        others = self.reach, self.persist, self.ltl, self.hoa, *self.buchi, *self.colours
        return self.always if any(other is not None for other in others) else None

    def _colouring(self) -> dict[int, str]:
        colours: dict[int, str] = {}
        for text in self.colours:
            if not (match := re.fullmatch(r"\s*([0-9]{1,9})\s*:(.*)", text, re.DOTALL)):
                raise InputError(f"--colour takes N:EXPR, not '{text}'")
            colour, where = int(match[1]), match[2]
            colours[colour] = f"({colours[colour]} ) || ({where} )" if colour in colours else where
        return colours


@dataclass(frozen=True)
class Requirements:
    must: Texts = ()
    spacing: int | None = None
    max_recovery: int | None = None


@dataclass(frozen=True)
class Faults:
    upsets: int | None = None
    protect: Texts = ()
    balls: Texts = ()
    corrupt: Texts = ()
    noise: Texts = ()
    fault_inputs: Texts = ()
    fault_when: str | None = None
    metric: str | None = None
    weights: Texts = ()
    words: Texts = ()
    distances: str | None = None  # an input file

    def __post_init__(self) -> None:
        others = {"ball": self.balls, "corrupt": self.corrupt, "fault_input": self.fault_inputs}
        at_most_one(upsets=self.upsets, **others)
        at_most_one(protect=self.protect, **others)
        at_most_one(distances=self.distances, metric=self.metric)
        at_most_one(distances=self.distances, weight=self.weights)
        if self.noise and not self.corrupt:
            raise InputError("--noise needs --corrupt")
        if self.fault_when is not None and not (self.corrupt or self.fault_inputs):
            raise InputError("--fault-when needs --corrupt or --fault-input")
        if self.weights and self.metric in ("l1", "linf"):
            raise InputError(f"--weight is for the Hamming distance, not --metric {self.metric}")
        if self.words and self.metric not in ("l1", "linf"):
            raise InputError("--word needs --metric l1 or --metric linf")

    def disturbance(self) -> Disturbance:
        from bddsynth.model.numbers import exact
        from bddsynth.model.question.disturbances import Ball, Corruption, FaultInputs, Upsets

        when = True if self.fault_when is None else self.fault_when
        if self.balls:
            cases = [
                (exact(radius, "a ball's radius"), where if colon else "1")
                for radius, colon, where in (ball.partition(":") for ball in self.balls)
            ]
            return Ball({where: radius for radius, where in sorted(cases)})
        if self.corrupt:
            effect = pairs("--corrupt", "REG=EXPR", self.corrupt)
            return Corruption(effect, dict(map(_noise, self.noise)), when)
        if self.fault_inputs:
            return FaultInputs(self.fault_inputs, when)
        return Upsets(1 if self.upsets is None else self.upsets, self.protect)

    def distance(self, plant: Netlist) -> Metric:
        from bddsynth.model.question.metrics import L1, Hamming, LInf

        if self.distances is not None:
            from bddsynth.formats.tables import read_distances

            return read_distances(self.distances, plant)
        if self.metric in ("l1", "linf"):
            return (L1 if self.metric == "l1" else LInf)(*self.words)
        return Hamming(pairs("--weight", "NAME=W", self.weights)) if self.weights else Hamming()


@dataclass(frozen=True)
class Workers:
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        at_most_one(jobs=self.jobs, scheduler=self.scheduler)

    def executor(self) -> AbstractContextManager[Executor | None]:
        """For a `with` block inside the job. It gives what `jobs.run_all` takes."""
        from bddsynth.runtime.jobs import executor_for

        return executor_for(self.jobs or 1, self.scheduler)


def arguments(
    plant: Netlist, goal: Goal, faults: Faults, moore: bool, needs: Requirements | None = None
) -> dict[str, Any]:
    """The keyword arguments that `synthesize` and `verify` share.

    Only a command that passes `needs` takes --always beside another goal.
    """
    alone = goal if needs is None or goal.beside is None else replace(goal, always=None)
    objective = alone.objective()
    needs = needs or Requirements()
    if (
        objective is None
        and plant.goal is None
        and not (needs.must or (plant.monitor and plant.monitor.assertions))
    ):
        raise InputError(
            f"'{plant.name}' states no goal of its own; give one with "
            "--reach, --always, --buchi, --persist, --colour, --ltl or --hoa"
        )
    further = {"always": goal.beside, **asdict(needs)}
    return {
        "plant": plant,
        "objective": objective,
        "disturbance": faults.disturbance(),
        "metric": faults.distance(plant),
        "assume": goal.assume,
        "assume_often": goal.assume_often,
        "moore": moore,
        **{key: value for key, value in further.items() if value not in (None, ())},
    }


def classical(problem: Mapping[str, Any]) -> Controller:
    """The shortest-path controller for what `arguments` gave."""
    from bddsynth.tasks.synth.task import shortest_path

    unused = "metric", "spacing", "max_recovery"
    with progress.aside():
        return shortest_path(**{key: value for key, value in problem.items() if key not in unused})


def _noise(text: str) -> tuple[str, int]:
    if not (match := re.fullmatch(r"([^:]+)(?::([0-9]{1,4}))?", text)):
        raise InputError(f"--noise takes NAME or NAME:BITS, not '{text}'")
    return match[1], int(match[2] or 1)


goal = group(
    "goal",
    Goal,
    once("--reach", metavar="EXPR", help="Goal: EXPR holds at some step."),
    once("--always", metavar="EXPR", help="Goal: EXPR holds at every step."),
    many("--buchi", metavar="EXPR", help="Goal: EXPR holds infinitely often."),
    once("--persist", metavar="EXPR", help="Goal: from some step on, EXPR holds."),
    many(
        "--colour",
        "colours",
        metavar="N:EXPR",
        help="Goal: the least colour N seen infinitely often is even.",
    ),
    once("--ltl", metavar="FORMULA", help="Goal: the LTL formula holds."),
    once("--hoa", metavar="FILE", help="Goal: this deterministic automaton accepts."),
    many("--assume", metavar="EXPR", help="Assume that EXPR holds at every step."),
    many("--assume-often", metavar="EXPR", help="Assume that EXPR holds infinitely often."),
)

requirements = group(
    "requirements",
    Requirements,
    many("--must", metavar="EXPR", help="A hard rule: EXPR holds at every step, even when upset."),
    once(
        "--spacing",
        metavar="N",
        type=click.IntRange(1),
        help="Disturbed steps are at least N apart.",
    ),
    once(
        "--max-recovery",
        metavar="T",
        type=click.IntRange(0),
        help="The --always or --persist goal holds again T steps after a disturbance.",
    ),
)

_UPSETS = (
    once("--upsets", metavar="K", type=int, help="Up to K bit flips a step (default 1)."),
    many("--protect", metavar="NAME", help="Flip-flops that are never upset."),
)
_METRICS = (
    once(
        "--metric",
        type=click.Choice(["hamming", "l1", "linf"], case_sensitive=False),
        help="The distance between states (default hamming).",
    ),
    many("--weight", "weights", metavar="NAME=W", help="Weigh flip-flops in the Hamming distance."),
    many(
        "--word", "words", metavar="EXPR", help="Registers, or any value, that l1 and linf measure."
    ),
    once("--distances", metavar="FILE", help="A table of distances between states."),
)
upsets_and_metric = group("faults", Faults, *_UPSETS, *_METRICS)
faults = group(
    "faults",
    Faults,
    *_UPSETS,
    many("--ball", "balls", metavar="R[:EXPR]", help="The state moves up to R, where EXPR holds."),
    many("--corrupt", metavar="REG=EXPR", help="The register's next value may become EXPR."),
    many("--noise", metavar="NAME[:BITS]", help="A free input for --corrupt to read."),
    many("--fault-input", "fault_inputs", metavar="NAME", help="Inputs that carry faults."),
    once(
        "--fault-when",
        metavar="EXPR",
        help="Allow --corrupt or --fault-input only where EXPR holds.",
    ),
    *_METRICS,
)

engine = once(
    "--engine",
    type=click.Choice(["bdd", "explicit"], case_sensitive=False),
    default="bdd",
    help="Solve with BDDs (the default), or state by state.",
)
moore = click.option("--moore", is_flag=True, help="The controller moves before it sees inputs.")
