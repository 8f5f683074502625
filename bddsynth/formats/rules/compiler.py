"""From the parts that state rules, and the design that they watch, to one monitor."""

from collections.abc import Iterable, Sequence
from functools import cache

from bddsynth.errors import InputError
from bddsynth.formats.rules import attempts, start
from bddsynth.formats.rules.attempts import When
from bddsynth.formats.rules.part import Part, Past, Place, Stated
from bddsynth.formats.rules.properties import Property
from bddsynth.formats.rules.translation import Deadline
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.monitor import Monitor, Rule, wires
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, Reset, leaves_of

PAUSED = "protocol_paused"
_LONGEST_PAST = 5000  # cycles; each is a register


def compiled(
    design: Netlist, parts: Sequence[Part], deadline: int | None
) -> tuple[Monitor, list[str]]:
    """The monitor, and cautions about its rules."""
    compiler = _Compiler(design, parts)
    return compiler.monitor(deadline), compiler.cautions


class _Compiler:
    def __init__(self, design: Netlist, parts: Sequence[Part]) -> None:
        self.design, self.shown = design, wires(design)
        self.builder = Builder(f"{design.name}_rules")
        self.unknowns: list[str] = []
        self.ticks: dict[Lit, Lit] = {}  # by register, the steps in which it is clocked
        self.cautions: list[str] = []
        self._clocks: set[tuple[str, bool]] = set()
        self._taken = set(self.shown)
        self._samples: dict[tuple[Lit, Lit, Lit], Lit] = {}
        self.paused = cache(lambda: self.builder.any(self._outputs("protocol_waiting")))
        self._copies = [_Copy(self, part) for part in parts]

    def signal(self, name: str) -> Lit:
        if name not in self.shown:
            raise names.unknown(name, self.shown, "signal")
        return self.builder.inputs.get(name) or self.builder.input(name)

    def fresh(self, name: str) -> str:
        word, index = names.split(name)
        while name in self._taken:
            word += "_"
            name = word if index is None else f"{word}[{index}]"
        self._taken.add(name)
        return name

    def unknown(self) -> Lit:
        self.unknowns.append(self.fresh(f"free${len(self.unknowns)}"))
        return self.builder.input(self.unknowns[-1])

    def sample(self, value: Lit, enable: Lit, tick: Lit) -> Lit:
        """One register serves all who ask for the same, so they agree on its unknown start."""
        if (value, enable, tick) not in self._samples:
            builder = self.builder
            read = next((name for name, lit in builder.inputs.items() if lit == value), None)
            name = self.fresh(f"past_{read}" if read else f"past${len(self._samples)}")
            self._samples[value, enable, tick] = latch = builder.latch(name, None)
            builder.set_next(latch, builder.mux(enable, value, latch))
            self.ticks[latch] = tick
        return self._samples[value, enable, tick]

    def tick(self, port: str, rising: bool) -> Lit:
        """The steps that end with this edge."""
        design = self.design
        clocks = design.clocks or ([design.clock] if design.clock else [])
        clock = next((it for it in clocks if port in it.ports), None)
        self._clocks.add((clock.name if clock else port, rising))
        if not clocks:
            return TRUE
        if clock is None:
            raise InputError(f"the clock '{port}' is not a clock port of the design")
        tick = self.signal(clock.tick) if clock.tick else TRUE
        if clock.phase:
            return self.builder.and_(tick, self.signal(clock.phase) ^ rising)
        if rising != clock.rising:
            raise InputError(f"the design is clocked on the other edge of '{port}'")
        return tick

    def _outputs(self, name: str) -> list[Lit]:
        return [lit for it in self._copies for lit in it.output(name)]

    def _inputs_on(self, output: str) -> tuple[str, ...]:
        lits = dict.fromkeys(lit for lit in self._outputs(output) if lit != FALSE)
        ports = {
            lit: name for name, lit in self.builder.inputs.items() if name in self.design.inputs
        }
        if not lits.keys() <= ports.keys():
            raise InputError(f"each bit of {output} must be an input of the design, or 0")
        return tuple(ports[lit] for lit in lits)

    def monitor(self, deadline: int | None) -> Monitor:
        builder = self.builder
        stated = [(it, each) for it in self._copies for each in it.rules()]
        idle, moore = self._outputs("protocol_idle"), TRUE in self._outputs("protocol_moore")
        errors = {
            response: error
            for it in self._copies
            for response, error in zip(
                it.output("protocol_response"), it.output("protocol_error"), strict=False
            )
        }
        closing = tuple(self._outputs("protocol_closing"))
        low_in_reset = self._inputs_on("protocol_low_in_reset")
        limit = None if deadline is None else Deadline(deadline, self.paused())
        for copy in self._copies:
            copy.connect_registers()
        starting = start.Start(self.design, builder, self.unknowns, self.signal, self.unknown)
        for latch, tick in self.ticks.items():
            builder.set_next(latch, builder.mux(tick, builder.latches[latch].next, latch))
        rules: dict[tuple[bool, str], Rule] = {}
        for copy, (it, tick) in stated:
            try:
                rule = self._rule(it, tick, limit if it.role == "assert" else None, starting)
            except InputError as error:
                raise _placed(error, it.source) from None
            rule = rule._replace(knows_idle=bool(copy.output("protocol_idle")))
            key = it.role == "assert", rule.label
            rules[key] = self._merged(rules[key], rule) if key in rules else rule
        roots = [lit for rule in rules.values() for lit in (rule.fails, *rule.often)]
        monitor = Monitor(
            assertions=tuple(rule for (asserted, _), rule in rules.items() if asserted),
            assumptions=tuple(rule for (asserted, _), rule in rules.items() if not asserted),
            unreal=starting.unreal(roots),
            moore=moore,
            idle=builder.all(idle) if idle else None,
            errors=errors,
            closing=closing,
            clocks=frozenset(self._clocks),
            low_in_reset=low_in_reset,
            circuit=builder.finish(unknowns=frozenset(self.unknowns)),
        )
        return monitor.swept()

    def _rule(
        self, it: Stated, tick: Lit, deadline: Deadline | None, starting: start.Start
    ) -> Rule:
        builder, rule = self.builder, Rule(it.label, source=it.source, is_limit=it.is_limit)
        if it.at_power_up:
            starts, holds = starting.at_power_up([it.starts, *it.terms])
            starts = builder.and_(starting.first(), starts)
            return rule._replace(fails=builder.and_(starts, holds ^ 1), trigger=starts)
        demand, when = it.build(it.terms, deadline), When(it.starts, it.disabled, tick)
        name = self.fresh(it.label.replace("[", "(").replace("]", ")"))
        fails, often = attempts.judge(builder, name, demand, when)
        if deadline and often:
            raise InputError("only s_eventually can be given a deadline, and this rule has none")
        if it.role == "assert" and (fails, often) == (FALSE, ()) and attempts.waits_weakly(demand):
            self.cautions.append(
                f"the assertion '{it.label}' can never fail, since its wait may last for ever; "
                "s_eventually demands that it ends"
            )
        trigger = self._trigger(name, demand, when) if it.role == "assert" else TRUE
        is_timed = bool(deadline) and demand != it.build(it.terms, None)
        return rule._replace(fails=fails, often=often, trigger=trigger, has_deadline=is_timed)

    def _trigger(self, name: str, demand: Property, when: When) -> Lit:
        return attempts.judge(self.builder, f"{name}$trigger", attempts.premise(demand), when)[0]

    def _merged(self, one: Rule, other: Rule) -> Rule:
        """A statement in a loop, or one with no label in several instances, is one rule."""
        return one._replace(
            fails=self.builder.or_(one.fails, other.fails),
            often=(*one.often, *other.often),
            trigger=self.builder.or_(one.trigger, other.trigger),
        )


class _Copy:
    """A part, copied into the monitor as far as it is asked for."""

    def __init__(self, compiler: _Compiler, part: Part) -> None:
        self._compiler, self._part, self._builder = compiler, part, compiler.builder
        circuit = part.circuit
        self._inputs = {lit: name for name, lit in circuit.inputs.items()}
        self._pasts = {lit: past for past in part.pasts for lit in past.result}
        self._leaves = {
            it.lit: self._builder.latch(compiler.fresh(it.name), it.init) for it in circuit.latches
        }
        self._open: set[Lit] = set()

    def output(self, name: str) -> list[Lit]:
        outputs = self._part.circuit.outputs
        return self._copied(outputs[bit] for bit in names.words(outputs).get(name, ()))

    def rules(self) -> Iterable[tuple[Stated, Lit]]:
        """Each with its literals in the monitor, and the steps in which it is clocked."""
        for it in self._part.rules:
            try:
                starts, disabled, *terms = self._copied([it.starts, it.disabled, *it.terms])
                yield (
                    it._replace(starts=starts, disabled=disabled, terms=terms),
                    self._tick(it.clock),
                )
            except InputError as error:
                raise _placed(error, it.source) from None

    def connect_registers(self) -> None:
        circuit = self._part.circuit
        for latch in circuit.latches:
            own, pins = self._leaves[latch.lit], circuit.pins.get(latch.name)
            try:
                self._compiler.ticks[own] = self._tick(pins and pins.clock)
                self._builder.set_next(own, *self._copied([latch.next]))
            except InputError as error:
                raise _placed(error, circuit.sources.get(latch.name)) from None

    def _tick(self, clock: Lit | None) -> Lit:
        if clock is None:
            return TRUE
        name = self._inputs.get(clock & ~1, "")
        port = self._part.connections.get(name, name)
        if not name or not isinstance(port, str):
            raise InputError("a rule's clock must be a clock port, with no gate in between")
        return self._compiler.tick(port, rising=not clock & 1)

    def _copied(self, lits: Iterable[Lit]) -> list[Lit]:
        gates, lits = self._part.circuit.gates, list(lits)
        for leaf in sorted(leaves_of(gates, lits)):
            if leaf in self._open:
                raise InputError(f"'{self._inputs[leaf]}' depends on itself")
            if leaf not in self._leaves:
                self._open.add(leaf)
                self._resolve(leaf)
                self._open.remove(leaf)
        return list(map(self._builder.copy(gates, self._leaves, lits), lits))

    def _resolve(self, leaf: Lit) -> None:
        compiler, part, name = self._compiler, self._part, self._inputs[leaf]
        if leaf in self._pasts:
            self._leaves |= zip(
                self._pasts[leaf].result, self._past(self._pasts[leaf]), strict=True
            )
        elif part.free.get(leaf):
            self._leaves[leaf] = self._builder.latch(compiler.fresh("anyconst"), None)
        elif leaf in part.free:
            self._leaves[leaf] = compiler.unknown()
        elif name == PAUSED:
            self._leaves[leaf] = compiler.paused()
        elif isinstance(given := part.connections.get(name, name), Reset):
            self._leaves[leaf] = compiler.signal(given.name) ^ (not given.active)
        else:
            self._leaves[leaf] = compiler.signal(given) if isinstance(given, str) else given

    def _past(self, past: Past) -> list[Lit]:
        if past.depth > _LONGEST_PAST:
            raise InputError(f"$past reaches back at most {_LONGEST_PAST} cycles")
        tick, (enable, *value) = self._tick(past.clock), self._copied([past.enable, *past.value])
        for _ in range(past.depth):
            value = [self._compiler.sample(bit, enable, tick) for bit in value]
        return arithmetic.resize(value, len(past.result))


def _placed(error: InputError, place: Place | None) -> InputError:
    return InputError(error.cause, *place) if place and not error.file else error
