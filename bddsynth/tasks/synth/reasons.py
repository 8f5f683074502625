"""Why a problem is unrealizable: the requirement at fault, found by solving it with fewer."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Lit, leaves_of
from bddsynth.model.numbers import figure
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.liveness import with_visits_remembered
from bddsynth.model.question.timing import ENOUGH, Timing, least
from bddsynth.runtime import progress, work
from bddsynth.tasks.synth.games import Engine, Games

_HINT = 2 * work.SECOND  # for the least bound that would do, which nobody asked for


class Reason(NamedTuple):
    text: str
    lost: Game | None = None  # a game in which a short run may show it
    radius: Fraction | None = None  # the one that cannot be had, if it is not that none can
    has_run: bool = True  # every controller that sees all has a run that defeats it


def has_requirements(game: Game) -> bool:
    """Whether there is more to blame than one goal."""
    beside = game.always is not None and game.goal.kind != "always"
    return bool(game.rules) or beside or Timing.of(game) != Timing()


def plain_reason(game: Game, won_undisturbed: bool, opt: Fraction | None, recover: bool) -> Reason:
    what = _word(game)
    if not won_undisturbed:
        lost = _undisturbed(_safety(game, game.goal.safe))
        return Reason(f"the goal is lost even with no {what}", lost)
    if opt is None:
        return Reason(f"{what}s defeat the goal however far it is inflated")
    also = "recovers" if recover else f"wins the goal itself when there is no {what}"
    return Reason(f"no controller that keeps within a finite radius also {also}")


class Diagnosis:
    """For the unrealizable game of `games`. `make` is the engine for games with less to meet."""

    def __init__(self, games: Games[Engine], make: Callable[[Game], Engine], recover: bool) -> None:
        self._games, self._make, self._recover = games, make, recover
        self._game, self._what = games.game, _word(games.game)

    def reason(self, timing: Timing) -> Reason:
        progress.doing("finding the requirement at fault")
        with progress.aside():
            undisturbed = self._games.at(Timing()).wins_undisturbed()
            if not undisturbed:
                return self._lost_undisturbed()
            untimed = Timing(timing.spacing)
            found = self._recovery(timing) if self._allows(untimed) else self._disturbed(untimed)
            wide, enough = timing._replace(spacing=ENOUGH), ""
            with self._on_budget():
                if timing.spacing < ENOUGH and self._allows(wide):
                    enough = "some wider spacing"
                    if wider := least(wide, "spacing", self._allows):
                        enough = f"a spacing of {wider.spacing}"
            return found._replace(text=found.text + f"; {enough} would be enough" * bool(enough))

    @contextmanager
    def _on_budget(self) -> Iterator[None]:
        """For a hint. The games that give it can be far harder than the one that was asked."""
        with work.limited(_HINT) as meter:
            yield
        if meter.is_exhausted:
            self._games.forget()

    def _lost_undisturbed(self) -> Reason:
        game, even = _undisturbed(self._game), f"even with no {self._what}"
        for name, lost in _rules(game):
            if not self._is_won(lost):
                return Reason(f"{name} cannot be kept {even}", lost)
        always = _safety(game, TRUE if game.always is None else game.always)
        if game.goal.kind != "always" and not self._is_won(always):
            return Reason(f"the always goal is lost {even}", always)
        bare, everything = _without_rules(game), _safety(game, game.goal.safe)
        if game.rules and self._is_won(bare):
            return Reason(f"the goal cannot be met within {_every_rule(game)}, {even}", everything)
        live = replace(bare.goal, safe=TRUE)
        beside = game.always is not None and game.goal.kind != "always"
        if beside and self._is_won(replace(bare, goal=live, relaxed=live)):
            return Reason(f"the always goal and the other cannot both be met, {even}")
        return Reason(f"the goal is lost {even}", everything)

    def _disturbed(self, timing: Timing) -> Reason:
        game, upsets = timing.put(self._game), self._upsets(timing)
        for name, lost in _rules(game):
            if not self._is_won(lost):
                return Reason(f"{upsets} can break {name} whatever the controller does", lost)
        if game.rules and self._is_won(_without_rules(game), self._recover):
            return Reason(
                f"the goal cannot be met while keeping {_every_rule(game)} under {upsets}"
            )
        opt = self._games.ask(timing, lambda engine: engine.opt())
        return plain_reason(game, True, opt, self._recover)

    def _recovery(self, timing: Timing) -> Reason:
        rules = _safety(timing.put(self._game), *self._game.rules.values())
        missed = f"a recovery time of {timing.recovery} cannot be met"
        with nullcontext() if timing.recovery == ENOUGH else self._on_budget():
            if found := least(timing._replace(recovery=ENOUGH), "recovery", self._allows):
                return Reason(f"{missed}: the least is {found.recovery}", rules)
            if name := self._fixed_control(timing):
                return Reason(
                    f"the always goal reads the control '{name}', and only the state is "
                    "inflated, so the move that recovers breaks the goal at every radius; "
                    "state the goal of flip-flops alone"
                )
            upsets = self._upsets(timing)
            return Reason(f"no recovery time can be met under {upsets}, however long", rules)
        return Reason(missed, rules)

    def _fixed_control(self, timing: Timing) -> str | None:
        """A control in the always goal, if recovery fails only because that goal must be kept."""
        game = timing._replace(recovery=ENOUGH).put(self._game)
        read = leaves_of(game.netlist.gates, [game.always or TRUE])
        name = next((name for name, lit in game.netlist.controls.items() if lit in read), None)
        loose = replace(game, relaxed=replace(game.relaxed, safe=game.must))
        return name if name and self._is_won(loose, self._recover) else None

    def _upsets(self, timing: Timing) -> str:
        if timing.spacing >= ENOUGH:
            return f"{self._what}s (however far apart)"
        return f"{self._what}s" + (f" {timing.spacing} steps apart" if timing.spacing > 1 else "")

    def _allows(self, timing: Timing) -> bool:
        return self._games.ask(timing, lambda engine: engine.allows(None, self._recover), bool)

    def _is_won(self, game: Game, recover: bool = False) -> bool:
        games = Games(game, self._make)
        return games.ask(Timing.of(game), lambda engine: engine.allows(None, recover), bool)


def no_least_spacing(game: Game, radius: Fraction) -> Reason:
    """For a game that is realizable, but not with radius 0."""
    what, rare = _word(game), game.spacing >= ENOUGH
    bound, apart = ("", "far") if rare else (f" up to {game.spacing}", "that far")
    return Reason(
        f"no spacing{bound} brings the radius to 0: "
        f"with {what}s {apart} apart it is still {figure(radius)}",
        with_visits_remembered(game),
        Fraction(0),
    )


def _word(game: Game) -> str:
    return "upset" if isinstance(game.fault, Flips) else "disturbance"


def _safety(game: Game, *rules: Lit) -> Game:
    builder = Builder(game.netlist)
    goal = Goal("always", (), builder.all(rules))
    return replace(game, netlist=builder.finish(), goal=goal, relaxed=goal)


def _undisturbed(game: Game) -> Game:
    return Timing().put(replace(game, fault=Flips(0, ())))


def _rules(game: Game) -> list[tuple[str, Game]]:
    """Each rule alone as a game, and then all together."""
    alone = [(name, _safety(game, rule)) for name, rule in game.rules.items()]
    together = ("the hard rules together", _safety(game, *game.rules.values()))
    return [*alone, together] if len(alone) > 1 else alone


def _every_rule(game: Game) -> str:
    return "the hard rules" if len(game.rules) > 1 else next(iter(game.rules))


def _without_rules(game: Game) -> Game:
    goal, relaxed = game.unruled
    return replace(
        game, goal=replace(game.goal, safe=goal), relaxed=replace(game.relaxed, safe=relaxed)
    )
