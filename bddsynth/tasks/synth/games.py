"""One problem as a family of games, one for each spacing and recovery time that gets tried."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Generic, Protocol, TypeVar

from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import Lit
from bddsynth.model.question.game import Game
from bddsynth.model.question.timing import Timing, settle
from bddsynth.runtime import progress
from bddsynth.tasks.hardware.controllers import unknown_value


class Engine(Protocol):
    """What both engines answer about one game."""

    @property
    def opt_costs_extra(self) -> bool: ...
    def gamma(self) -> Fraction | float: ...
    def opt(self) -> Fraction | None: ...
    def radius(self, recover: bool = False) -> Fraction | None: ...
    def wins_undisturbed(self) -> bool: ...
    def allows(self, radius: Fraction | None, recover: bool) -> bool: ...
    def layers(self) -> Sequence[tuple[Fraction | None, int]]: ...
    def opt_at(self, state: int) -> Fraction | None: ...
    def region(self, radius: Fraction) -> Function: ...
    def threshold(self, predicate: Lit, radius: Fraction) -> Function: ...


Solved = TypeVar("Solved", bound=Engine, covariant=True)
Answer = TypeVar("Answer")


class Games(Generic[Solved]):
    def __init__(self, game: Game, make: Callable[[Game], Solved]) -> None:
        self.game, self._make = game, make
        self._made: dict[Timing, Solved] = {}

    def at(self, timing: Timing) -> Solved:
        """The game at just this timing, which should be short."""
        if timing not in self._made:
            self._made[timing] = self._make(timing.put(self.game))
        return self._made[timing]

    def forget(self) -> None:
        self._made.clear()

    def ask(
        self,
        timing: Timing,
        question: Callable[[Solved], Answer],
        is_best: Callable[[Answer], bool] = lambda _: False,
    ) -> Answer:
        """The answer at `timing`, however long its bounds."""
        return settle(timing, lambda tried: question(self.at(tried)), is_best)[1]


class Bracketed(Games[Engine]):
    """A plant with an `x` that can matter. Its answers lie between those of two games: one whose
    controller reads the `x`, and the `careful` one, whose controller keeps clear of it."""

    def __init__(self, game: Game, make: Callable[[Game], Engine], careful: Games[Engine]) -> None:
        super().__init__(game, make)
        self._careful = careful

    def forget(self) -> None:
        super().forget()
        self._careful.forget()

    def ask(
        self,
        timing: Timing,
        question: Callable[[Engine], Answer],
        is_best: Callable[[Answer], bool] = lambda _: False,
    ) -> Answer:
        answer = super().ask(timing, question, is_best)
        with progress.aside():
            if answer != self._careful.ask(timing, question, is_best):
                raise unknown_value(self.game.netlist)
        return answer
