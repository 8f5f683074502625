"""From a design, its rules and the user's wishes to the game that a shield plays."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.verilog.layout import Layout, references
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.expressions.scope import Predicate, Scope
from bddsynth.model.monitor import Monitor, Rule, wires
from bddsynth.model.netlist import FALSE, TRUE, Clock, Latch, Lit, Netlist
from bddsynth.model.numbers import Number, exact
from bddsynth.model.shields.game import ShieldGame


class Wishes(NamedTuple):
    """As the arguments of `shield`."""

    override: Sequence[str] = ()
    must: Sequence[Predicate] = ()
    assume: Sequence[Predicate] = ()
    weight: Sequence[tuple[Sequence[str], Number]] = ()
    fallback: Predicate | None = None
    moore: bool = False
    restart: bool = False
    idle: Predicate | None = None
    alarm_port: str | None = None


@dataclass(frozen=True)
class Question:
    """The netlist of the game has the monitor as it runs. `in_reset` gives each of its latches its
    next value with the resets as inputs, which only hardware and its proof need."""

    design: Netlist
    wishes: Wishes
    game: ShieldGame
    clock: Clock | None
    resets: Mapping[str, bool]  # ports, with their active levels
    in_reset: Mapping[Lit, Lit]
    unreal: Lit
    assumed: tuple[str, ...]  # labels

    def step(self, latch: Latch) -> Lit:
        """Reset gives a latch its start value. One that has none goes on sampling meanwhile."""
        return self.in_reset[latch.lit] if latch.init is None else latch.next

    def influence(self, roots: Iterable[Lit]) -> set[Lit]:
        """As the netlist's, but during reset too."""
        monitor = self.game.netlist
        latches = tuple(latch._replace(next=self.step(latch)) for latch in monitor.latches)
        return replace(monitor, latches=latches).influence(roots)


def pose(design: Netlist, wishes: Wishes) -> Question:
    monitor = design.monitor or Monitor(Builder("").finish())
    if not (monitor.assertions or wishes.must):
        raise InputError(
            "a shield needs a rule to keep: give --rules, --assertions, --protocol or --must"
        )
    if live := [rule for rule in monitor.assertions if rule.often]:
        cause = (
            f"'{live[0].label}' can be put off for ever without one unsafe move; give --deadline"
        )
        raise InputError(cause, *live[0].source or ())
    if wishes.idle is not None and not wishes.restart:
        raise InputError("--idle says where a restart ends, so it needs --restart")
    if wishes.restart and not design.resets:
        raise InputError(
            f"--restart holds the design in reset until --idle, and '{design.name}' has no reset"
        )
    try:  # without the other wires, so that the game does not grow with the design
        return _Posing(design, monitor, wishes, monitor.circuit.inputs).question()
    except InputError:  # a wish may name one of them, and the error should say so
        return _Posing(design, monitor, wishes, wires(design)).question()


class _Posing:
    def __init__(
        self, design: Netlist, monitor: Monitor, wishes: Wishes, known: Collection[str]
    ) -> None:
        self._design, self._monitor, self._wishes = design, monitor, wishes
        self._layout = layout = Layout(design)
        self._clock = _clock(design, layout, monitor)
        self._builder = builder = Builder(f"{design.name}_shield")
        self._ports = references(variable for _, variable in layout.ports)
        self._outputs = [
            name for name in self._ports if name in design.outputs.keys() - design.pads
        ]
        circuit = monitor.circuit
        read = (it for it in wires(design) if it in known or it in self._ports)
        self._signals = {name: builder.input(name) for name in dict.fromkeys([*read, *self._ports])}
        # The shield runs on the rules' clock, so each of its steps is a tick.
        ticks = {it.tick: TRUE for it in design.clocks if it.tick}
        ticks |= {
            it.phase: Lit(not self._clock.rising)
            for it in design.clocks
            if it.phase and self._clock
        }
        free = {name: builder.input(name) for name in circuit.unknowns}
        leaves = {lit: (self._signals | free | ticks)[name] for name, lit in circuit.inputs.items()}
        leaves |= {it.lit: builder.latch(it.name, it.init) for it in circuit.latches}
        self._copy = builder.copy(circuit.gates, leaves, monitor.roots)
        for latch in circuit.latches:
            builder.set_next(leaves[latch.lit], self._copy(latch.next))
        named = builder.finish(
            ascending=design.ascending, signed=design.signed, constants=design.constants
        )
        self._scope = Scope(named, builder, named.signals)

    def question(self) -> Question:
        design, monitor, wishes, builder = self._design, self._monitor, self._wishes, self._builder
        assertions = [rule.map(self._copy) for rule in monitor.assertions]
        assertions += (self._rule(it, at) for at, it in enumerate(wishes.must, 1))
        assumptions = [rule.map(self._copy) for rule in monitor.assumptions if not rule.is_limit]
        assumptions += (self._rule(it, at) for at, it in enumerate(wishes.assume, 1))
        fallback = None if wishes.fallback is None else self._scope.holds(wishes.fallback)
        resets = {reset.name: reset.active for reset in design.resets}
        resets |= {self._layout.reset: True} if self._layout.reset else {}
        game = ShieldGame(
            netlist=builder.finish(),
            assertions=tuple(rule._replace(trigger=TRUE) for rule in assertions),
            assume=builder.any(rule.fails for rule in assumptions) ^ 1,
            assume_often=tuple(lit for rule in assumptions for lit in rule.often),
            weights={},
            fallback=fallback,
            errors=tuple((self._copy(it), self._copy(to)) for it, to in monitor.errors.items()),
            idle=self._idle([*assertions, *assumptions]) if wishes.restart else None,
            closing=tuple(map(self._copy, monitor.closing)) if wishes.restart else (),
        )
        whole, unreal = builder.finish(), self._copy(monitor.unreal)
        wanted = {f"the rule '{it.label}'": it for it in (*assertions, *assumptions)}
        for what, rule in wanted.items():
            self._require_ports(whole, [rule.fails, *rule.often], what, rule.source)
        self._require_ports(whole, game.roots, "--fallback or --idle")

        inactive = {self._signals[name]: Lit(not level) for name, level in resets.items()}
        roots = [*game.roots, unreal, *(latch.next for latch in whole.latches)]
        running = builder.copy(whole.gates, same_leaves(whole.gates) | inactive, roots)
        latches = tuple(latch._replace(next=running(latch.next)) for latch in whole.latches)
        game = replace(game.map(running), netlist=builder.finish(latches=latches))
        game = self._with_controls(game)
        in_reset = {latch.lit: latch.next for latch in whole.latches}
        labels = tuple(rule.label for rule in assumptions)
        return Question(
            design, wishes, game, self._clock, resets, in_reset, running(unreal), labels
        )

    def _rule(self, predicate: Predicate, number: int) -> Rule:
        label = predicate if isinstance(predicate, str) else f"number {number}"
        return Rule(label, self._scope.holds(predicate) ^ 1)

    def _idle(self, rules: Sequence[Rule]) -> Lit:
        builder, monitor = self._builder, self._monitor
        if self._wishes.idle is not None:
            return self._scope.holds(self._wishes.idle)
        own = (lit for it in rules if not it.knows_idle for lit in (it.fails, *it.often))
        read = builder.finish().influence(own)
        # A latch that only tells the first step from the later ones never comes back.
        steady = {FALSE, *(self._signals[reset.name] for reset in self._design.resets)}
        latches = (
            f for f in builder.latches.values() if f.lit in read and f.next & ~1 not in steady
        )
        at_start = (it.lit ^ (not it.init) for it in latches if it.init is not None)
        return builder.all([*at_start, TRUE if monitor.idle is None else self._copy(monitor.idle)])

    def _require_ports(
        self, whole: Netlist, roots: Sequence[Lit], what: str, source: tuple[str, int] | None = None
    ) -> None:
        read = whole.influence(roots)
        inner = [
            name for name, lit in whole.inputs.items() if lit in read and name not in self._ports
        ]
        if pads := [name for name in self._design.pads if self._signals[name] in read]:
            cause = (
                f"{what} reads '{names.split(pads[0])[0]}', and a shield takes no tri-state port"
            )
            raise InputError(cause, *source or ())
        if inner and inner[0] in self._signals:
            cause = f"{what} reads '{names.split(inner[0])[0]}', and a shield sees only ports"
            raise InputError(cause, *source or ())
        if inner or any(
            it.lit in read and (it.init, it.next) == (None, it.lit) for it in whole.latches
        ):
            cause = f"{what} reads an x or a free value such as anyconst, which a shield cannot see"
            raise InputError(cause, *source or ())

    def _with_controls(self, game: ShieldGame) -> ShieldGame:
        netlist, wishes = game.netlist, self._wishes
        asserted = [*(rule.fails for rule in game.assertions), *(to for _, to in game.errors)]
        read = netlist.influence(game.roots if wishes.override else asserted)
        allowed = self._named(wishes.override, "override") or self._outputs
        controls = {name: lit for name in allowed if (lit := self._signals[name]) in read}
        weights = dict.fromkeys(self._outputs, Fraction(1))
        for pattern, weight in wishes.weight:
            if not (value := exact(weight, f"the weight of '{pattern[0]}'")):
                raise InputError("weights must be positive")
            weights |= dict.fromkeys(self._named(pattern, "weigh"), value)
        inputs = {name: lit for name, lit in netlist.inputs.items() if name not in controls}
        is_moore = wishes.moore or self._monitor.moore
        outputs = set(self._outputs)
        return replace(
            game,
            netlist=replace(netlist, inputs=inputs, controls=controls),
            weights={lit: weights[name] for name, lit in controls.items()},
            hidden=frozenset(
                lit for name, lit in inputs.items() if is_moore and name not in outputs
            ),
        )

    def _named(self, patterns: Collection[str], verb: str) -> list[str]:
        for pattern in patterns:
            if {*names.select(pattern, self._signals, "output")}.isdisjoint(self._outputs):
                raise InputError(f"'{pattern}' is no output port, so a shield cannot {verb} it")
        return names.select(patterns, self._outputs, "output")


def _clock(design: Netlist, layout: Layout, monitor: Monitor) -> Clock | None:
    ports = references(layout.inputs)
    if len(monitor.clocks) > 1:
        edges = (
            f"{'posedge' if rising else 'negedge'} {it}" for it, rising in sorted(monitor.clocks)
        )
        raise InputError(f"a shield has one clock, and the rules use {' and '.join(edges)}")
    for port, rising in monitor.clocks:
        if port in ports:
            return Clock(port, rising)
    if len(design.clocks) > 1 and monitor.circuit.latches:
        raise InputError("a shield has one clock, and the rules do not say which")
    return layout.clock and Clock(layout.clock.name, layout.clock.rising)
