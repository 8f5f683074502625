"""What a controller can know, and how a step changes that.

It knows a *knowledge set*: the states that the plant may be in, given all that it has seen and
done. To win is to win from every state in that set at once. A robust controller keeps two sets: the
*disturbed* one allows for disturbances, and must keep the inflated goal, and the *undisturbed* one
allows for none, and must keep the goal itself.

A way to lose by liveness is an endless path, and is followed by further sets, as a *duty*:

- If any endless path of some steps loses, one set *owes* the end of those paths. When it is empty,
  the next duty has its turn. This is the breakpoint construction of Miyano and Hayashi, and exact.
- If only a path with certain steps again and again loses, sets count how often those have come,
  and no path may pass a `bound`. That asks more than the goal does.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.loop_encoding import LoopEncoding
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.plays import Violation, violations
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit
from bddsynth.model.question.game import Game
from bddsynth.model.question.liveness import with_visits_remembered
from bddsynth.model.question.timing import with_timer

Post = Callable[[Bdd], Bdd]
_DISTURBED, _UNDISTURBED, _OWING = range(3)  # places in `Knowledge.sets`. The counting sets follow
_BY_WEIGHT = _OWING, _DISTURBED, _UNDISTURBED


class Knowledge(NamedTuple):
    sets: tuple[Bdd, ...]
    turn: int = 0  # the duty that is owed


class Edge(NamedTuple):
    late: Bdd  # what a Moore controller goes on to see
    after: Knowledge
    is_paid: bool  # the duty in turn has been done


class Option(NamedTuple):
    controls: Bdd  # values that all have the same effect
    edges: list[Edge]  # none if they break an assumption


class _Duty(NamedTuple):
    source: int  # the set from which a losing path may start
    risky: Bdd  # the states from which there is such a path, under some controls
    post: Post
    counted: Sequence[Post]  # the steps that the path must take in turn


class Observer:
    """The game as BDDs. Further latches record what was seen and done in a step, so one image gives
    the next knowledge set for every observation and control."""

    def __init__(self, game: Game) -> None:
        assert game.sight
        self.name, (signals, late) = game.netlist.name, game.sight
        controls = game.netlist.controls
        game = with_timer(with_visits_remembered(game))
        builder, stem = Builder(game.netlist), names.unused("last", game.netlist.signals)
        recorders: dict[Lit, Lit] = {}
        for lit in dict.fromkeys([*signals.values(), *controls.values()]):
            recorders[lit] = builder.latch(f"{stem}[{len(recorders)}]", None)
            builder.set_next(recorders[lit], lit)
        self.game = game = replace(game, netlist=builder.finish())
        self.loop = LoopEncoding(game, (), [*recorders.values(), *game.prefer])
        self.encoding = encoding = self.loop.encoding
        self.seen = {encoding.var[recorders[lit]]: name for name, lit in signals.items()}
        self.controls = {encoding.var[recorders[lit]]: name for name, lit in controls.items()}
        self.early = [var for var, name in self.seen.items() if name not in late]
        self.late = [var for var, name in self.seen.items() if name in late]
        self.hidden = [var for var in encoding.state if var not in self.seen | self.controls]


class Steps:
    """The game on knowledge at one `radius`. Without `itself`, only the inflated goal counts. With
    `recover`, so does the goal itself once disturbances stop."""

    def __init__(
        self, observer: Observer, radius: Fraction, bound: int, itself: bool, recover: bool
    ) -> None:
        self._observer, loop = observer, observer.loop
        self._system = system = loop.system(radius)
        self._manager, initial = loop.manager, loop.encoding.initial
        goal, relaxed = loop.goal(), loop.goal(radius)
        has_undisturbed = itself and goal != relaxed
        ways = [(_DISTURBED, True, way) for way in violations(system, relaxed)]
        ways += [(_UNDISTURBED, False, way) for way in violations(system, goal) if has_undisturbed]
        if recover and has_undisturbed:
            ways += [(_DISTURBED, False, way) for way in violations(system, goal, settling=True)]
        self._fatal = [(at, self._flag(way.fatal)) for at, _, way in ways if way.fatal]
        duties = [self._duty(*it) for it in ways if it[2].loop]
        duties = [duty for duty in duties if duty.risky]
        self._owed = [duty for duty in duties if not duty.counted]
        self._counting = [duty for duty in duties if duty.counted and bound]
        self.is_bounded = any(duty.counted for duty in duties)
        self._bound = bound
        self._unwished = [self._flag(~wish) for wish in loop.sets(observer.game.prefer)]
        self._possible = self._flag(self._manager.true)
        # A state from which nothing can go wrong need not be remembered.
        self._kept = []
        for source in _DISTURBED, _UNDISTURBED:
            steps = self._manager.any(way.fatal for at, _, way in ways if at == source)
            ends = [duty.risky for duty in duties if duty.source == source]
            ends += [system.moves.taking(steps).pre(self._manager.true)]
            ends += [self._manager.true] * bool(self._unwished)
            moves = loop.disturbed(system) if source == _DISTURBED else system.moves
            self._kept.append(Paths(moves, self._manager.true).before(self._manager.any(ends)))
        self._posts = [
            self._post(self._manager.true, is_disturbed) for is_disturbed in (True, False)
        ]
        counts = [self._manager.false] * sum(bound * len(duty.counted) for duty in self._counting)
        self.start = Knowledge((*(initial & it for it in self._kept), self._manager.false, *counts))
        self._size = cache(lambda states: self._manager.count(states, len(observer.hidden)))

    def options(self, known: Knowledge) -> Iterator[tuple[Bdd, list[Option]]]:
        """For each kind of observation, the moves that do not lose at once. The preferred come
        first, and then those that leave the least in doubt."""
        observer, (disturbed, undisturbed, owing, *counts) = self._observer, known.sets
        lost = [flag(known.sets[at]) for at, flag in self._fatal]
        after = [
            self._posts[at](known.sets[at]) & self._kept[at] for at in (_DISTURBED, _UNDISTURBED)
        ]
        after.append(self._owed[known.turn].post(owing) if owing else owing)
        for duty in self._counting:
            fewer = known.sets[duty.source] & duty.risky
            for counted in [*duty.counted] * self._bound:
                after.append(duty.post(states := counts.pop(0)) | counted(fewer))
                fewer = states
            lost.append(duty.counted[0](fewer).exists(observer.hidden))
        flags = self._possible(disturbed | undisturbed), self._manager.any(lost)
        unwished = [flag(disturbed) for flag in self._unwished]
        for parts, seen in self._classes((*flags, *after, *unwished), observer.early):
            ranked = []
            for (can, loses, *rest), controls in self._classes(parts, observer.controls):
                if parts[0] and not loses:
                    ends = self._classes((can, *rest[: len(after)]), observer.late)
                    edges = [self._edge(late, it[1:], known.turn) for it, late in ends if it[0]]
                    doubt = [sum(self._size(it[at + 1]) for it, _ in ends) for at in _BY_WEIGHT]
                    rank = [not edges, *map(bool, rest[len(after) :]), *doubt]
                    ranked.append((rank, Option(controls, edges)))
            if parts[0]:  # or else nothing that meets the assumptions looks like this
                yield seen, [option for _, option in sorted(ranked, key=lambda it: it[0])]

    def _edge(self, late: Bdd, sets: tuple[Bdd, ...], turn: int) -> Edge:
        if sets[_OWING] or not self._owed:
            return Edge(late, Knowledge(sets, turn), not self._owed)
        duty = self._owed[turn := (turn + 1) % len(self._owed)]
        sets = (*sets[:_OWING], sets[duty.source] & duty.risky, *sets[_OWING + 1 :])
        return Edge(late, Knowledge(sets, turn), True)

    def _classes(
        self, functions: tuple[Bdd, ...], variables: Sequence[Var] | dict[Var, str]
    ) -> list[tuple[tuple[Bdd, ...], Bdd]]:
        """The different cofactors by `variables`, each with the values that give it."""
        manager, read = self._manager, set[Var]().union(*(it.support for it in functions))
        classes = {functions: manager.true}
        for var in (var for var in variables if var in read):
            before, classes = classes, {}
            for parts, values in before.items():
                for value in False, True:
                    key = tuple(part.given({var: value}) if part else part for part in parts)
                    classes[key] = classes.get(key, manager.false) | values & manager.var(
                        var, value
                    )
        return list(classes.items())

    def _duty(self, source: int, is_disturbed: bool, way: Violation) -> _Duty:
        moves = self._observer.loop.disturbed(self._system) if is_disturbed else self._system.moves
        risky = Paths(moves.taking(way.loop), self._manager.true).endless(way.often)

        def post(steps: Bdd) -> Post:
            image = self._post(way.loop & steps, is_disturbed)
            return lambda states: image(states) & risky

        return _Duty(source, risky, post(self._manager.true), [*map(post, way.often)])

    def _flag(self, steps: Bdd) -> Post:
        """From a set, the observations and controls with which it may take one of `steps`."""
        post = self._post(steps, False)
        return cache(lambda states: post(states).exists(self._observer.hidden))

    def _post(self, steps: Bdd, is_disturbed: bool) -> Post:
        loop, timer = self._observer.loop, self._observer.game.timer
        undisturbed = self._system.image.taking(steps)
        disturbed = loop.disturbed(self._system).taking(steps) if is_disturbed else undisturbed
        if not timer or loop.disturbed(self._system) is self._system.moves or not is_disturbed:
            return cache(disturbed.post)
        (exposed,), bits = loop.sets([timer.exposed]), loop.encoding.vars(timer.bits)
        cleared = self._manager.cube(dict.fromkeys(bits, False))
        return cache(
            lambda it: undisturbed.post(it) | disturbed.post(it & exposed).exists(bits) & cleared
        )
