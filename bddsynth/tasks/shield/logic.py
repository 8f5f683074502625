"""A shield as a circuit: its copy of the monitor, the correction, and the restart."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

from bddsynth.errors import InputError
from bddsynth.formats.resets import forcing
from bddsynth.formats.verilog.layout import Layout, references
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic, rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, Reset, cone, leaves_of
from bddsynth.model.shields.game import Solution
from bddsynth.model.shields.words import Words, differing
from bddsynth.tasks.shield.question import Question

_SHORTEST_RESET = 2  # cycles


@dataclass(frozen=True)
class Logic:
    """The inputs and outputs of `netlist` are named as the design's ports, except these. Its nets
    are the decisions that unknown data must not spoil in a simulator."""

    netlist: Netlist
    proposals: Mapping[str, str]  # by input, the output of the design whose proposal it reads
    restart: str | None  # the output that holds the design in reset
    broken: str  # the latch that is set once an assumption has failed

    def depths(self) -> dict[str, int]:
        """By output word, the most AND gates on a path to it from a port."""
        netlist = self.netlist
        depth = dict.fromkeys((lit >> 1 for lit in netlist.inputs.values()), 0)
        for node in cone(netlist.gates, netlist.outputs.values()):
            if below := [depth[it >> 1] for it in netlist.gates[node] or () if it >> 1 in depth]:
                depth[node] = 1 + max(below)
        words = names.words(self.proposals.values()).items()
        return {w: max(depth.get(netlist.outputs[it] >> 1, 0) for it in bits) for w, bits in words}

    @cached_property
    def triplicated(self) -> Netlist:
        return rewire.replicate(self.netlist, self.netlist.flip_flops)


def built(question: Question, words: Words, solution: Solution) -> Logic:
    return _Building(question, words, solution).logic()


def corrected(
    builder: Builder, words: Words, solution: Solution, wires: Mapping[Lit, Lit]
) -> tuple[dict[Lit, Lit], Lit]:
    """The solution's moves on these `wires` of its leaves, and whether they change anything."""
    translate = builder.copy(solution.netlist.gates, wires, solution.moves.values())
    moves = {control: translate(lit) for control, lit in solution.moves.items()}
    changed = (
        (builder.and_ if control in words else builder.xor)(value, wires[control])
        for control, value in moves.items()
    )
    return moves, builder.any(changed)


class _Building:
    def __init__(self, question: Question, words: Words, solution: Solution) -> None:
        self._question, self._words, self._solution = question, words, solution
        self._monitor = monitor = question.game.netlist
        self._builder = builder = Builder(monitor.name)
        layout = Layout(question.design)
        self._taken = {*references(it for _, it in layout.ports), *question.design.parameters}
        if (alarm := question.wishes.alarm_port) is not None:
            if not alarm or "[" in alarm or names.unused(alarm, self._taken) != alarm:
                raise InputError(f"the alarm needs a name that no port has, not '{alarm}'")
            self._taken.add(alarm)
        self._taken |= {latch.name for latch in monitor.latches}
        self._resets = [Reset(name, builder.leaf(), high) for name, high in question.resets.items()]
        self._in_reset = builder.any(it.lit ^ (not it.active) for it in self._resets)
        needed = question.influence(question.game.roots)
        self._wires = {monitor.inputs[it.name]: it.lit for it in self._resets}
        for name, lit in monitor.inputs.items():
            if lit in needed and lit not in self._wires:
                self._wires[lit] = builder.input(name)
        self._latches = [latch for latch in monitor.latches if latch.lit in needed]
        self._wires |= {it.lit: builder.latch(it.name, it.init) for it in self._latches}

    def logic(self) -> Logic:
        builder, solution, controls = self._builder, self._solution, self._monitor.controls
        stem = "proposed_"
        while any(name.startswith(stem) for name in self._taken):
            stem = f"core_{stem}"
        proposed = {lit: builder.input(stem + name) for name, lit in controls.items()}
        broken_name, restart = self._fresh("assumption_broken"), None
        broken = FALSE if self._question.game.assume == TRUE else builder.latch(broken_name)
        restarting = FALSE if solution.restart is None else builder.latch(self._fresh("restarting"))
        passing = builder.or_(self._in_reset, broken)
        steering = builder.and_(restarting, passing ^ 1)

        asked = differing(builder, self._words, self._wires | proposed)
        own = self._copied(solution.restart or {}, asked)
        asked |= {lit: builder.mux(restarting, value, asked[lit]) for lit, value in own.items()}
        values, changes = corrected(builder, self._words, solution, asked)
        changes = self._decision("changes", builder.and_(changes, passing ^ 1))
        moves = {}
        for control, value in values.items():
            if control in self._words:
                held = builder.or_(builder.and_(value, passing ^ 1), steering)
                for bit in self._words[control]:
                    moves[bit.port] = builder.mux(held, self._wires[bit.held], proposed[bit.port])
            else:
                moves[control] = builder.mux(passing, proposed[control], value)
        builder.outputs |= {name: moves[lit] for name, lit in controls.items()}

        assumed = self._follow_monitor(self._wires | moves)
        if broken:
            self._set(broken, builder.or_(broken, self._decision("assumption_fails", assumed ^ 1)))
        if restarting:
            self._restart(restarting, changes, self._ends_idle(self._wires | moves), broken)
            builder.outputs[restart := self._fresh("reset_core")] = restarting
        if alarm := self._question.wishes.alarm_port:
            builder.outputs[alarm] = builder.or_(changes, steering)
        return Logic(self._finished(), {stem + it: it for it in controls}, restart, broken_name)

    def _decision(self, name: str, value: Lit) -> Lit:
        self._builder.nets[self._fresh(name)] = value
        return value

    def _copied(self, logic: Mapping[Lit, Lit], wires: Mapping[Lit, Lit]) -> dict[Lit, Lit]:
        translate = self._builder.copy(self._solution.netlist.gates, wires, logic.values())
        return {key: translate(lit) for key, lit in logic.items()}

    def _follow_monitor(self, wires: Mapping[Lit, Lit]) -> Lit:
        """Give the copy of the monitor its logic, and return whether the assumptions hold."""
        question = self._question
        values = self._copied({f.lit: question.step(f) for f in self._latches}, wires)
        for latch in self._latches:
            self._set(wires[latch.lit], values[latch.lit])
        return self._copied({0: question.game.assume}, wires)[0]

    def _ends_idle(self, wires: Mapping[Lit, Lit]) -> Lit:
        """Idle may be said of the state after this step, or of ports too and so of this step."""
        idle, latches = self._question.game.idle or FALSE, self._latches
        if leaves_of(self._monitor.gates, [idle]) <= {latch.lit for latch in latches}:
            wires = self._copied({latch.lit: latch.next for latch in latches}, wires)
        return self._copied({0: idle}, wires)[0]

    def _restart(self, restarting: Lit, changes: Lit, done: Lit, broken: Lit) -> None:
        builder, design = self._builder, self._question.design
        held = {reset.lit: reset.active for reset in design.resets}
        cycles = max(_SHORTEST_RESET, *forcing.hold(design, held).cycles.values(), 0)
        labels = names.bit_names(self._fresh("reset_cycles"), (cycles - 1).bit_length())
        count = list(map(builder.latch, labels))
        enough = builder.equals(count, cycles - 1)
        goes_on = builder.and_(restarting, builder.or_(builder.and_(enough, done), broken) ^ 1)
        self._set(restarting, builder.mux(restarting, goes_on, changes))
        counted = arithmetic.add(builder, count, [FALSE] * len(count), enough ^ 1)
        for bit, value in zip(count, counted, strict=True):
            self._set(bit, builder.and_(goes_on, value))

    def _set(self, latch: Lit, value: Lit) -> None:
        if (init := self._builder.latches[latch].init) is not None:
            value = self._builder.mux(self._in_reset, Lit(init), value)
        self._builder.set_next(latch, value)

    def _fresh(self, name: str) -> str:
        self._taken.add(name := names.unused(name, self._taken))
        return name

    def _finished(self) -> Netlist:
        """Where the design is reset with no clock, so is the shield."""
        design, builder, clock = self._question.design, self._builder, self._question.clock
        at_once = min((it.cleared_by[0] for it in design.latches if it.cleared_by), default=None)
        for lit, latch in builder.latches.items():
            cleared = (at_once, latch.init) if at_once and latch.init is not None else None
            builder.latches[lit] = latch._replace(init=bool(latch.init), cleared_by=cleared)
        netlist = builder.finish(resets=tuple(self._resets), ascending=design.ascending)
        netlist = rewire.swept(netlist, keep_nets=True)
        if netlist.latches and not clock:
            raise InputError(f"the rules need memory, and '{design.name}' has no clock")
        return replace(netlist, clock=clock if netlist.latches else None)
