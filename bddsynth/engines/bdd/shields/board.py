"""A shield's game as BDDs, and its safe moves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from bddsynth.engines.bdd.encoding.effort import Effort
from bddsynth.engines.bdd.encoding.order import first_order
from bddsynth.engines.bdd.encoding.transition import NextState
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.games.fixpoints import recur, safety
from bddsynth.engines.bdd.games.orbits import Orbit, Orbits
from bddsynth.engines.bdd.library import Bdd, Substitution, Var
from bddsynth.engines.bdd.shields import counts
from bddsynth.model.monitor import Rule
from bddsynth.model.shields.game import ShieldGame

_EXACT_BITS = 2


@dataclass(frozen=True)
class Ports(Arena):
    """The shield sees the `inputs` before it moves, and the `hidden` ones only afterwards."""

    hidden: Sequence[Var] = ()
    rounded: Substitution | None = None  # makes each set rough

    def force(self, steps: Bdd) -> Bdd:
        self.effort.spend(steps)
        kept = (self.allowed & (steps | self.broken)).forall(self.hidden)
        states = kept.exists(self.choices).forall(self.inputs)
        return self.rounded(states) if self.rounded else states


class _OrbitsWithin(Orbits):
    """An orbit is a guess, and one that takes steps that no play takes would be a bad one."""

    def __init__(self, encoding: Encoding, next: NextState, steps: Bdd) -> None:
        super().__init__(encoding, next, next.into)
        self._steps = steps

    def through(self, steps: Bdd) -> Orbit | None:
        return super().through(steps & self._steps)


class Board:
    def __init__(self, game: ShieldGame) -> None:
        self.game, netlist = game, game.netlist
        leaves = dict.fromkeys([*first_order(netlist, game.roots), *netlist.controls.values()])
        # A BDD that meets a count last, and from its top bit down, need only compare it.
        found = counts.find(netlist, leaves)
        last = dict.fromkeys(lit for it in found for lit in reversed(it))
        order = [*(lit for lit in leaves if lit not in last), *last]
        self.encoding = encoding = Encoding(netlist, order, paced=True)
        self.manager = manager = encoding.manager
        self.next = NextState(encoding, {encoding.var[f.lit]: f.next for f in encoding.latches}, {})
        self.counts = list(map(encoding.vars, found))
        self.hidden = encoding.vars(sorted(game.hidden))
        self.seen = [var for var in encoding.inputs if var not in self.hidden]
        assume, *often = encoding.functions([game.assume, *game.assume_often])
        self.arena = Ports(
            into=self.next.into,
            allowed=manager.true,
            broken=~assume,
            excuses=[~it for it in often],
            inputs=self.seen,
            choices=encoding.controls,
            moore=False,
            true=manager.true,
            effort=Effort(manager),
            orbits=self.orbits(assume),
            hidden=self.hidden,
        )

    def keeping(self, rules: Iterable[Rule]) -> Bdd:
        return ~self.manager.any(self.encoding.functions([rule.fails for rule in rules]))

    def safe_states(self, rules: Sequence[Rule]) -> Bdd | None:
        """Those from which the rules can be kept for ever. None if the start is not among them."""
        initial = self.encoding.initial
        region = safety(
            self.restricted(self.keeping(rules) | self.arena.broken), self.arena.true, initial
        )
        return region if initial <= region else None

    def safe_moves(self, rules: Iterable[Rule], region: Bdd) -> Bdd:
        """Those that keep the rules now and lead into the `region`, and do not block needlessly."""
        arena, controls = self.arena, self.encoding.controls
        good = self.sure(self.keeping(rules) & arena.into(region))
        if not arena.broken and not arena.excuses:
            return good
        viable = arena.into(self._live) - arena.broken
        hopeless = ~good.and_exists(viable, controls)
        # Inputs that come after the move are chosen to fit it, so it need only leave them a way.
        polite = viable.exists(self.hidden) & self.sure(viable | hopeless)
        return self.preferring(good, polite)

    @cached_property
    def _live(self) -> Bdd:
        """The states from which both players together can meet the assumptions for ever."""
        arena = self.arena
        together = replace(
            arena,
            allowed=~arena.broken,
            broken=arena.false,
            excuses=(),
            inputs=(),
            hidden=(),
            choices=[*self.encoding.inputs, *self.encoding.controls],
        )
        return recur(together, [~excuse for excuse in arena.excuses] or [arena.true])

    def preferring(self, moves: Bdd, wanted: Bdd) -> Bdd:
        """Those of the moves that are `wanted`, wherever there is one."""
        return moves & (wanted | ~moves.and_exists(wanted, self.encoding.controls))

    def can_reach(self, moves: Bdd, states: Bdd) -> bool:
        """Whether some choice of these moves and of inputs leads from the start to the states."""
        outside = self.arena.broken | ~moves
        arena = replace(
            self.arena,
            broken=outside,
            inputs=[*self.encoding.inputs, *self.encoding.controls],
            choices=(),
            hidden=(),
        )
        initial, rough = self.encoding.initial, counts.Rough(self.manager, self.counts, _EXACT_BITS)
        if rough.counts:
            if not initial <= safety(
                replace(arena, rounded=rough.around, orbits=None), ~states, initial
            ):
                return True
            if initial <= safety(
                replace(arena, rounded=rough.within, orbits=None), ~states, initial
            ):
                return False
        return not initial <= safety(replace(arena, orbits=self.orbits(~outside)), ~states, initial)

    def restricted(self, moves: Bdd) -> Ports:
        """The arena in which the shield has only these moves."""
        orbits = self.orbits(moves - self.arena.broken)
        return replace(self.arena, allowed=moves, orbits=orbits)

    def orbits(self, steps: Bdd) -> Orbits:
        return _OrbitsWithin(self.encoding, self.next, steps)

    def sure(self, steps: Bdd) -> Bdd:
        """The moves that are among these steps whatever inputs come after them."""
        return (steps | self.arena.broken).forall(self.hidden)
