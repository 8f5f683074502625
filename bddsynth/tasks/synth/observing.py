"""Synthesis of a controller that sees only some signals.

1. Hidden logic is cut away, which leaves an ordinary game, and often a small one.
2. A controller that saw everything would do no worse, so its figures are a lower bound.
3. What lies between the two is tried with constant controls, and on knowledge sets, over ever more
   of the plant. Over all of it, a loss raises the lower bound.

Each step has a budget of counted work, since any of them may be far too hard for a large plant.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property, partial
from itertools import islice, product
from typing import Any, NamedTuple, NoReturn, TypeVar

from bddsynth.engines.bdd.encoding.distance import least_level
from bddsynth.engines.bdd.knowledge.game import KnowledgeGame, polite
from bddsynth.engines.bdd.reachability.assumptions import warn_if_vacuous
from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.errors import InputError, InternalError
from bddsynth.model import names
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, dependents, leaves_of
from bddsynth.model.numbers import figure
from bddsynth.model.question import hiding
from bddsynth.model.question.game import Game, Sight
from bddsynth.model.question.loop import close_game
from bddsynth.model.question.timing import Timing
from bddsynth.runtime import progress, work
from bddsynth.tasks.synth.choice import Verified, beside_plant, checked, controller_of
from bddsynth.tasks.synth.reasons import Reason
from bddsynth.tasks.synth.stages import Figures, Synthesizer

T = TypeVar("T")

_CUT = 30 * work.SECOND  # for the game that is left once hidden logic is cut away
_WHOLE = 2 * work.SECOND  # for each question about the whole plant
_PROOF = work.SECOND / 2  # for the proof on that, where one on a cut will do
_KNOWLEDGE = 10 * work.SECOND  # for the knowledge sets of each cut
_HINT = 1 / 16  # of all those, for each further signal that might help
_MOST_HINTS, _MOST_CONSTANTS = 8, 4
# An always goal on so few flip-flops, with bounds no longer than so, has no budget.
_TINY, _BRIEF = 4, 16
_SMALL = 16  # flip-flops, for which knowledge sets mostly suffice
_ZERO = Fraction(0)
_NO_LAYERS = "opt has layers and regions only for a controller that sees the whole state"


class _Found(NamedTuple):
    made: Verified
    timing: Timing


@dataclass(frozen=True)
class ObservingSynthesizer(Synthesizer):
    """`seeing_all` solves the game with nothing hidden. `share` scales every budget."""

    seeing_all: type[Synthesizer] = Synthesizer
    share: float = 1

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (*super().__reduce__()[1], self.seeing_all, self.share)

    def figures(self) -> Figures:
        self._within(_WHOLE, lambda: warn_if_vacuous(self.game))
        found, is_proved = self._outcome
        gamma = ClosedLoop(self.game).gamma()
        if found is None:
            timing, is_open = Timing.of(self.game), not is_proved
            return Figures(
                None, None, gamma, None, is_proved, False, True, timing=timing, undecided=is_open
            )
        made, timing = found
        progress.proved(realizable=True, radius=figure(made.radius))
        opt = self._opt(timing, made.radius)
        return Figures(
            opt[0] if opt else None,
            made.radius,
            gamma,
            optimal=is_proved,
            opt_deferred=not opt,
            verified=made,
            timing=timing,
            controller_matters=True,
        )

    def opt(self, timing: Timing) -> Fraction | None:
        found = self._outcome[0]
        if not (opt := self._opt(timing, found.made.radius if found else None)):
            raise InputError("opt is undecided for a controller that observes so little")
        return opt[0]

    def layers(self, timing: Timing) -> NoReturn:
        raise InputError(_NO_LAYERS)

    def opt_at(self, timing: Timing, state: int) -> NoReturn:
        raise InputError(_NO_LAYERS)

    def region(self, timing: Timing, radius: Fraction) -> NoReturn:
        raise InputError(_NO_LAYERS)

    def cautions(self, timing: Timing, radius: Fraction) -> list[str]:
        found = self._within(_WHOLE, lambda: Synthesizer.cautions(self, timing, radius)) or []
        return found + [f"what is hidden may cost something: {it}" for it in self._hints()]

    def reason(self) -> Reason:
        bound = self._bound_of_all
        if bound and bound.radius is None:
            whole = self._whole
            return bound.reason or self._within(_WHOLE, whole.reason) or Reason("the goal is lost")
        text = "no controller that reads only the observed signals "
        text += "can win" if self._outcome[1] else "was found, though one may exist"
        return Reason("; ".join([text, *self._hints()]), has_run=False)

    @cached_property
    def _outcome(self) -> tuple[_Found | None, bool]:
        """The best controller that was found, and whether it is proved that none is better."""
        found = self._from_view()
        if found and not found.made.radius and not self.least:
            return found, True
        bound = self._bound_of_all
        if bound and bound.radius is None:
            if found:
                raise InternalError("a controller was found where none can exist")
            return None, True
        first = bound.timing if bound else self._tightest
        is_proved = bool(bound) or len(self.least) < 2
        for timing in self._looser(first):
            if found and found.timing < timing:
                break
            best = found.made if found and found.timing == timing else None
            low = bound.radius or _ZERO if bound and timing == first else _ZERO
            best, is_least = self._from_knowledge(timing, low, self._constant(timing, low, best))
            is_proved &= is_least
            if best:
                return _Found(self._polished(best, timing), timing), is_proved
            is_proved &= len(self.least) < 2
        return found, is_proved and not self.least

    @property
    def _tightest(self) -> Timing:
        least = {"spacing": 1, "recovery": 0}
        return Timing.of(self.game)._replace(**{bound: least[bound] for bound in self.least})

    @cached_property
    def _whole(self) -> Synthesizer:
        return self.seeing_all(self.plant, replace(self.game, sight=None), least=self.least)

    @cached_property
    def _bound_of_all(self) -> Figures | None:
        """The figures with nothing hidden, if they can be had."""
        try:
            return self._within(_WHOLE, self._whole.solved)
        except InputError:  # an x, or a reset, keeps even such a controller from seeing all
            return None

    def _from_view(self) -> _Found | None:
        if hiding.is_relation(self.game.netlist):
            return None
        coarse, fine = (hiding.view(self.game, it) for it in (True, False))
        found = self._viewed(coarse, _CUT)
        is_finer = fine.game.netlist.gates != coarse.game.netlist.gates
        if is_finer and (not found or found.made.radius):
            options = filter(None, (found, self._viewed(fine, _WHOLE)))
            return min(options, key=lambda it: (it.timing, it.made.radius), default=None)
        return found

    def _viewed(self, view: hiding.View, budget: float) -> _Found | None:
        def solved() -> tuple[Verified, Timing] | None:
            game = view.game
            small = Synthesizer(game.netlist, game, self.recover, self.memoryless, self.least)
            figures = small.solved()
            if figures.radius is None:
                return None
            made = figures.verified or small.controller(figures.timing, figures.radius)
            return made, figures.timing

        progress.doing("solving the game with the hidden logic cut away")
        if not (won := self._within(budget, solved)):
            return None
        made, timing = won
        logic = hiding.on_ports(made.controller._logic, self._sight, view.shown)
        real = self._verified(logic, timing, made.radius, view.cut)
        return _Found(real, timing) if real else None

    def _constant(self, timing: Timing, low: Fraction, best: Verified | None) -> Verified | None:
        """`best`, or a better one that holds its controls still. It takes no knowledge to try that,
        and knowledge sets must follow each count of a hidden timer."""
        game, controls = timing.put(self.game), self.game.netlist.controls
        held = islice(product((TRUE, FALSE), repeat=len(controls)), _MOST_CONSTANTS - 1)
        choices = dict.fromkeys([*held, (FALSE,) * len(controls)])
        for cut in hiding.cuts(game) if game.plant_bits > _SMALL else ():
            for values in choices:
                if _radius_of(best) <= low:
                    return best
                outputs = dict(zip(controls, values, strict=True))
                logic = Netlist(f"{game.netlist.name}_controller", (None,), {}, {}, (), outputs)
                if not (made := self._within(_WHOLE, partial(self._on_cut, logic, cut))):
                    return best  # a larger cut is harder still
                if made[0] and made[0].radius < _radius_of(best) and self._will_do(made[0]):
                    best = self._verified(logic, timing, made[0].radius, cut) or best
        return best

    def _will_do(self, made: Verified) -> bool:
        return not ("spacing" in self.least and made.radius)

    def _on_cut(self, logic: Netlist, cut: Game) -> list[Verified | None]:
        """In a list, to tell a failure from a lack of work. What was cut is an input there, and yet
        a Moore controller may read it."""
        controller = controller_of(self.plant, self.game, hiding.on_ports(logic, self._sight))
        closed = close_game(replace(cut, moore=False), controller.netlist())
        with progress.aside():
            return [checked(controller, closed, (), False)]

    def _from_knowledge(
        self, timing: Timing, low: Fraction, best: Verified | None
    ) -> tuple[Verified | None, bool]:
        """The `best` controller at this timing, or a better one; and whether none is better."""
        for tried in dict.fromkeys([timing.cut(_BRIEF, _TINY), timing]):  # shorter ones will do
            is_tiny = self.game.plant_bits <= _TINY and self.game.goal.kind == "always"
            is_free = is_tiny and tried == timing.cut(_BRIEF, _TINY) and self.share == 1
            for game in hiding.cuts(tried.put(self.game)):
                if best and best.radius <= low:
                    return best, True
                search, below = _Search(game, self.recover, self.memoryless), _radius_of(best)
                job = partial(search.run, low, below, "spacing" in self.least)
                has_ended = self._within(math.inf if is_free else _KNOWLEDGE, job)
                if search.logic:
                    best = self._verified(search.logic, timing, search.radius, game) or best
                if game == timing.put(self.game) and search.lost_below >= _radius_of(best):
                    return best, True
                if not has_ended:
                    break  # a larger cut is harder still
        return best, _radius_of(best) <= low

    def _polished(self, best: Verified, timing: Timing) -> Verified:
        """One of the same radius that does not block, and that recovers, if one is at hand."""
        wishes = [(True, True), (True, False)] * best.blocks + [(False, True)] * (not best.recovers)
        game = next(hiding.cuts(timing.cut(_BRIEF, _TINY).put(self.game)))
        for is_polite, recover in wishes if self.share == 1 else ():
            search = _Search(polite(game) if is_polite else game, recover, self.memoryless)
            self._within(_WHOLE, partial(search.wins, best.radius))
            made = search.logic and self._verified(search.logic, timing, best.radius, game)
            if made and made.flaws[:2] < best.flaws[:2]:
                return made
        return best

    def _verified(
        self, logic: Netlist, timing: Timing, radius: Fraction, cut: Game
    ) -> Verified | None:
        """On the real plant. If that is too large, on the `cut` that the controller was made for,
        which has all its behaviour. None if the controller misses a requirement."""
        game = timing.put(self.game)
        controller = controller_of(self.plant, game, hiding.on_ports(logic, self._sight))
        closed = close_game(game, controller.netlist())
        if not (made := self._within(_PROOF, lambda: [checked(controller, closed, (), False)])):
            made = self._on_cut(logic, timing.put(cut))
        if made[0] is None or made[0].radius > radius:
            raise InternalError(f"the controller for radius {radius} failed its verification")
        if self.recover and not made[0].recovers:
            return None
        return beside_plant(made[0], self.plant, game, (), _WHOLE)

    def _opt(self, timing: Timing, radius: Fraction | None) -> list[Fraction | None]:
        """Nothing if it is undecided. No `radius` is below it."""
        if radius == 0:
            return [radius]
        search = _Search(timing.put(self.game), itself=False)
        if timing.lingers or self.game.plant_bits > _SMALL:
            return []
        below = math.inf if radius is None else radius
        self._within(_WHOLE, lambda: search.run(_ZERO, below))
        least = search.radius if search.logic else radius
        is_proved = search.lost_below >= (math.inf if least is None else least)
        return [least] if is_proved else []

    def _hints(self) -> list[str]:
        """What a controller that saw more could do."""
        found, bound = self._outcome[0], self._bound_of_all if self._may_gain else None
        if not self._may_gain or (bound and found and _rank(bound) >= _rank(found)):
            return []
        progress.doing("looking for a further signal that would help")
        for word, sight in islice(self._wider_sights(), _MOST_HINTS):
            wider = replace(self, game=replace(self.game, sight=sight), share=_HINT)
            vars(wider)["_bound_of_all"] = bound
            better = wider._outcome[0]
            if better and (not found or _rank(better) < _rank(found)):
                return [f"observing '{word}' as well would give {self._in_words(better)}"]
        return [f"observing everything would give {self._in_words(bound)}"] if bound else []

    @property
    def _may_gain(self) -> bool:
        found = self._outcome[0]
        return not found or bool(found.made.radius or self.least)

    def _in_words(self, figures: Figures | _Found) -> str:
        timing, radius = _rank(figures)
        bounds = [f"{bound} {getattr(timing, bound)}" for bound in self.least]
        return " and ".join([*bounds, f"radius {figure(radius)}"])

    def _wider_sights(self) -> Iterator[tuple[str, Sight]]:
        """With one more word. Ports come first, as they need no change to the design, and then
        what is nearest to the goal."""
        game, (signals, late) = self.game, self._sight
        netlist, place = game.netlist, {lit: at for at, lit in enumerate(hiding.nearest(game))}
        wires = {f.name: game.wires.get(f.lit, f.lit) for f in game.plant}
        ports = {name: netlist.signals[name] for name in (*self.plant.outputs, *self.plant.inputs)}
        outcomes = (netlist.inputs[name] for name in netlist.outcomes)
        barred = dependents(netlist.gates, [*netlist.controls.values(), *outcomes])
        moving = dependents(netlist.gates, netlist.inputs.values() if game.moore else ())
        ranked: list[tuple[bool, float, str, dict[str, Lit]]] = []
        for word, bits in names.words((every := ports | wires).keys() - netlist.unknowns).items():
            new = {bit: every[bit] for bit in bits if every[bit] not in signals.values()}
            read = leaves_of(netlist.gates, new.values()) & place.keys()
            if read and barred.isdisjoint(lit >> 1 for lit in new.values()):
                ranked.append((bits[0] not in ports, min(map(place.__getitem__, read)), word, new))
        for *_, word, new in sorted(ranked, key=lambda it: it[:3]):
            yield word, Sight({**signals, **new}, late | {n for n in new if new[n] >> 1 in moving})

    @property
    def _sight(self) -> Sight:
        assert self.game.sight
        return self.game.sight

    def _within(self, budget: float, job: Callable[[], T]) -> T | None:
        with work.limited(budget * self.share), progress.aside():
            return job()
        return None


def _radius_of(made: Verified | None) -> Fraction | float:
    return made.radius if made else math.inf


def _rank(it: Figures | _Found) -> tuple[Timing, Fraction]:
    radius = it.radius if isinstance(it, Figures) else it.made.radius
    assert radius is not None
    return it.timing, radius


@dataclass
class _Search:
    """For the least radius on knowledge sets. What it has found outlasts its budget."""

    game: Game
    recover: bool = False
    memoryless: bool = False
    itself: bool = True
    logic: Netlist | None = None  # the best controller
    radius: Fraction = _ZERO  # of that one
    lost_below: Fraction | float = 0  # every smaller radius is proved lost

    def run(self, low: Fraction, below: Fraction | float, only_zero: bool = False) -> bool:
        """It gives True, to show that it was not cut short."""
        scale = self._knowledge
        top = scale.top if below == math.inf else scale.level(Fraction(below))
        top = 0 if only_zero else top - (scale.radius(top) == below)
        first = scale.level(low)
        if first > top:
            self.lost_below = below
        elif not self.wins(scale.radius(first)) and first < top and self.wins(scale.radius(top)):
            least_level(lambda at: at == top or self.wins(scale.radius(at)), first + 1, top)
        if only_zero and self.lost_below:
            self.lost_below = math.inf
        return True

    def wins(self, radius: Fraction) -> bool:
        scale = self._knowledge
        logic, is_lost = scale.solve(radius, self.recover, self.itself)
        if is_lost:
            level = scale.level(radius)
            following = math.inf if level == scale.top else scale.radius(level + 1)
            self.lost_below = max(self.lost_below, following)
        if logic is None or (self.memoryless and logic.latches):
            return False
        if not self.logic or radius < self.radius:
            self.logic, self.radius = logic, radius
        return True

    @cached_property
    def _knowledge(self) -> KnowledgeGame:
        return KnowledgeGame(self.game)
