"""A self-checking test bench: the design and a healthy twin, driven through the same run."""

import os
import shlex
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import PurePath

from bddsynth.errors import InputError
from bddsynth.formats.resets import forcing
from bddsynth.formats.verilog import parameters, writer
from bddsynth.formats.verilog.hierarchy import Hierarchy, Signal, sources_of
from bddsynth.formats.verilog.identifiers import escaped, identifier
from bddsynth.formats.verilog.layout import Layout, Variable
from bddsynth.formats.verilog.text import INDENT, comments, paragraph
from bddsynth.formats.verilog.wrapper import Wrapper
from bddsynth.model import names
from bddsynth.model.netlist import Netlist
from bddsynth.model.run import Step

_TWINS = "dut", "twin"
_FLAGS = "step", "load", "strike", "wrong", "failed"
_RESET = 8  # cycles, beyond those that the design needs
_BEFORE, _AFTER = 2, 16  # cycles round the flip that are printed
_NOT_VERILOG = {".vhd", ".vhdl"}

Values = Mapping[str, bool]


@dataclass(frozen=True)
class Scenario:
    """The bench drives the inputs of the `steps`, and makes their upsets in `dut` alone.

    The `watcher` has inputs such as `dut.q[0]`, and gets any others from the steps. Its outputs are
    wires. In each cycle the bench runs the `checks`, which may use those wires, the `variables`,
    `cycle` and `wrong`. That says whether a signal `compared` differs from the twin's, or from the
    step's if there is no upset. The bench fails if they set `failed`, or if the last cycle has
    the state `stuck`, `unless` that variable is set.
    """

    steps: Sequence[Step]
    about: str
    failure: str
    shown: Sequence[str] = ()
    compared: Sequence[str] = ()
    watcher: Netlist | None = None
    variables: Sequence[str] = ()
    checks: Sequence[str] = ()
    stuck: Values = field(default_factory=dict)
    unless: str = ""
    starts: Collection[int] = ()  # the cycles in which a new run begins, from reset
    success: str = "this run no longer shows the finding"


def require_verilog(paths: Iterable[str | os.PathLike[str]]) -> None:
    for path in paths:
        if PurePath(path).suffix.lower() in _NOT_VERILOG:
            raise InputError("a bench needs Verilog; for VHDL there is only the waveform of a run")


class Bench:
    """A design that was not loaded from Verilog comes along in the same file."""

    def __init__(
        self, design: Netlist, wrapper: Wrapper | None = None, more: Sequence[str] = ()
    ) -> None:
        """With a `wrapper`, the bench drives that. It may be in `more` files."""
        self._design, self._more = design, more
        self._layout = wrapper.from_outside() if wrapper else Layout(design)
        require_verilog(sources_of(design))
        self._inside = Hierarchy(design, wrapper)
        self._files = self._inside.files
        self._controlled = wrapper.driven if wrapper else set()
        self._stored = dict.fromkeys([*design.flip_flops, *self._inside.memory])
        if self._files and (port := next((p for p in design.ports if "." in p.name), None)):
            raise InputError(f"a bench cannot drive '{port.name}', which is part of an interface")
        self._clocks = design.clocks or list(filter(None, [self._layout.clock]))
        self._name = f"{self._layout.module.strip().lstrip(chr(92))}_tb"
        self._driven = _wires("in", self._layout.inputs)
        self._seen = {it: _wires(it, self._layout.outputs) for it in _TWINS}

    def text(self, scenario: Scenario, file: str) -> str:
        read = scenario.watcher.inputs if scenario.watcher else ()
        free = (name for name in read if not name.startswith("dut."))
        regs = {name: f"free_{at}" for at, name in enumerate(free)}
        regs |= {it.tick: f"tick_{at}" for at, it in enumerate(self._clocks) if it.tick}
        body = [
            *self._declarations(scenario.steps[0].values),
            *(f"reg {name} = 1'b0;" for name in (*regs.values(), *_FLAGS)),
            *("integer cycle = 0;", *scenario.variables, ""),
            *(line for twin in _TWINS for line in self._instance(twin)),
            *self._watching(scenario.watcher, regs),
            "",
            *self._overwriting(scenario),
            *_block("initial", self._process(scenario, regs)),
        ]
        lines = [*self._header(scenario, file), f"module {escaped(self._name)};"]
        lines += [*(line and INDENT + line for line in body), "endmodule", ""]
        modules = [] if self._files else [self._design]
        modules += [scenario.watcher] if scenario.watcher else []
        return "\n".join([*lines, *map(writer.dumps, modules)])

    def _header(self, scenario: Scenario, file: str) -> Iterator[str]:
        origin = self._design.origin
        defines = {"SYNTHESIS": None, **origin.get("defines", {})} if self._files else {}
        flags = [f"-I{os.fspath(it)}" for it in origin.get("include", ())] * bool(self._files)
        flags += (
            f"-D{name}" + f"={value}" * (value is not None)
            for name, value in defines.items()
            if name not in origin.get("undefine", ())
        )
        given, top = shlex.join([*flags, *self._files, *self._more, file]), shlex.quote(self._name)
        yield from paragraph(scenario.about)
        yield from comments(
            [
                " ",
                f"In Icarus:    iverilog -g2012 -grelative-include -s {top} -o bench {given}"
                " && vvp -n bench",
                f"In Verilator: verilator --binary -Wno-fatal -Wno-BLKANDNBLK --top {top} {given}"
                f" && obj_dir/V{top}",
                " ",
            ]
        )
        if flipped := self._flipped(scenario):
            yield "`ifndef FLIPPED  // Once the register is triplicated, define this as a copy."
            yield from (f"`define FLIPPED {flipped.path}", "`endif")

    def _flipped(self, scenario: Scenario) -> Signal | None:
        """The flip-flop, if only one is ever upset."""
        upset = {name for step in scenario.steps for name in step.upset}
        is_one = len(upset) == 1 and upset <= self._stored.keys()
        found = next(self._inside.signals(upset)) if is_one else None
        return None if not found or "\\" in found.path else found  # a macro would lose its space

    def _declarations(self, first: Values) -> Iterator[str]:
        levels = {
            port: first.get(it.phase, False) if it.phase else not it.rising
            for it in self._clocks
            for port in it.ports
        }
        levels |= {name: not active for name, active in self._resets.items()}
        for direction, it in self._layout.ports:
            if direction != "output":
                start = "" if it.dimensions else f" = {_number({**first, **levels}, it.bits)}"
                yield f"reg {it.range}{_named('in', it)}{it.dimensions}{start};"
            if direction != "input":
                yield from (f"wire {it.range}{_named(t, it)}{it.dimensions};" for t in _TWINS)
            if direction == "inout":
                outside = _named("in", it)
                yield from (f"assign (weak0, weak1) {_named(t, it)} = {outside};" for t in _TWINS)

    def _instance(self, twin: str) -> Iterator[str]:
        design = self._design
        given = design.origin.get("parameters", {}) if self._files else {}
        values = (
            f".{identifier(name)}({parameters.value(design.parameters[name])})"
            for name in given
            if name in design.parameters
        )
        overrides = ", ".join(values)
        yield f"{self._layout.module} {overrides and f'#({overrides}) '}{twin} ("
        yield from _listed(
            f".{it.identifier}({_named('in' if direction == 'input' else twin, it)})"
            for direction, it in self._layout.ports
        )
        yield ");"

    def _watching(self, watcher: Netlist | None, regs: Mapping[str, str]) -> Iterator[str]:
        if not watcher:
            return
        layout = Layout(watcher)
        own = {name: regs.get(name) or self._word("dut", [name[4:]]) for name in watcher.inputs}
        own |= {layout.clock.name: "step"} if layout.clock else {}
        own |= {layout.reset: "1'b0"} if layout.reset else {}
        read = {it.identifier: [own[bit] for bit in it.bits] for it in layout.inputs}
        yield from (f"wire {it.range}{it.identifier};" for it in layout.outputs)
        yield f"{layout.module} watcher ("
        pins = [f".{port}({_joined(bits)})" for port, bits in read.items()]
        yield from _listed(
            [*pins, *(f".{it.identifier}({it.identifier})" for it in layout.outputs)]
        )
        yield ");"

    def _overwriting(self, scenario: Scenario) -> Iterator[str]:
        """Verilator misses a change of a flip-flop that does not come from an edge."""
        flipped, loads, flips = self._flipped(scenario), list[str](), list[str]()
        for cycle, step in enumerate(scenario.steps):
            state = self._left_open(step) if not cycle or cycle in scenario.starts else {}
            loaded = [
                f"{twin}.{it.path} <= {_number(state, it.bits)};"
                for it in self._inside.signals(state)
                for twin in _TWINS
                if it.kind != "net"
            ]
            struck = (it for it in self._struck(step) if it.kind != "net")
            inverted = [line for it in struck for line in _flip(_path(it, flipped), it)]
            for lines, own in (loads, loaded), (flips, inverted):
                lines += _block(f"if (cycle == {cycle})", own) if own else []
        for edge, lines in ("load", loads), ("strike", flips):
            yield from _block(f"always @(posedge {edge})", lines) if lines else ()

    def _struck(self, step: Step) -> Iterator[Signal]:
        return self._inside.signals(n for n in step.upset if n in self._stored)

    def _process(self, scenario: Scenario, regs: Mapping[str, str]) -> Iterator[str]:
        yield from self._start(scenario.steps[0])
        yield from _block(
            f"for (cycle = 0; cycle < {len(scenario.steps)}; cycle = cycle + 1)",
            self._cycle(scenario, regs),
        )
        verdicts = f"FAIL: {scenario.failure}", f"PASS: {scenario.success}"
        if not any(step.upset for step in scenario.steps) and scenario.compared:
            verdicts = verdicts[0], "PASS: the outputs are those of the run"
        failing, passing = (f'$display("{_text(it)}");' for it in verdicts)
        yield from _block("if (failed)", [failing, "$fatal(1);"])
        yield from (passing, "$finish;")

    def _start(self, first: Step) -> Iterator[str]:
        """Reset, and then give each flip-flop that this leaves open the value that the run has. A
        net is held so through the first cycle."""
        for it in self._layout.inputs:
            if it.dimensions:
                yield from self._assigned(first.values, it.bits)
        _, cycles = self._reset
        if self._resets:
            levels = self._resets.items()
            tick = " ".join(self._toggled(port) for it in self._clocks for port in it.ports) or ";"
            yield "#10 " + " ".join(f"{self._driven[it]} = 1'b{on:d};" for it, on in levels)
            yield f"repeat ({2 * (cycles + _RESET)}) begin #10 {tick} end"
            yield "#10 " + " ".join(f"{self._driven[it]} = 1'b{not on:d};" for it, on in levels)
        state = self._left_open(first)
        forces = [
            f"force {twin}.{it.path} = {_number(state, it.bits)};"
            for it in self._inside.signals(state)
            for twin in _TWINS
            if it.kind == "net"
        ]
        # A flip-flop that is set may clock others, which are then set again.
        if state:
            loads = [*forces, "load = 1'b1;", "#10 load = 1'b0;"]
            yield from _block("repeat (3) " * bool(self._design.auxiliary) + "#10", loads)
        yield "#10;"

    def _left_open(self, first: Step) -> Values:
        forced, _ = self._reset
        stored = (name for name in self._stored if name in first.values)
        state = {name: first.values[name] != (name in first.upset) for name in stored}
        return {name: value for name, value in state.items() if forced.get(name) != value}

    def _forced(self, first: Step) -> list[str]:
        nets = (it for it in self._inside.signals(self._left_open(first)) if it.kind == "net")
        return [f"{twin}.{it.path}" for it in nets for twin in _TWINS]

    def _cycle(self, scenario: Scenario, regs: Mapping[str, str]) -> Iterator[str]:
        steps, flipped = scenario.steps, self._flipped(scenario)
        held = self._forced(steps[0])
        before: Values = {}
        cases = []
        for cycle, step in enumerate(steps):
            changed = {name for name, value in step.values.items() if before.get(name) != value}
            lines = [*(f"release {path};" for path in held if cycle), *self._inputs(step, changed)]
            lines += (f"{regs[it]} = 1'b{step.values[it]:d};" for it in regs if it in changed)
            held = [] if cycle else held
            if cycle and cycle in scenario.starts:
                lines, held = [*lines, *self._start(step)], self._forced(step)
            for it in self._struck(step):
                if it.kind == "net":
                    lines.append(f"force {_path(it, flipped)} = {_number(step.values, it.bits)};")
                    held = [*held, _path(it, flipped)]
            lines += ["strike = 1'b1;"] * bool(step.upset)
            cases += _block(f"{cycle}:", lines) if lines else []
            before = step.values
        yield from ("case (cycle)", *(INDENT + line for line in cases), f"{INDENT}default: ;")
        yield from ("endcase", "#10;")
        yield from self._comparison(scenario)
        yield from self._printing(scenario)
        yield from scenario.checks
        if scenario.stuck:
            yield from self._verdict(scenario)
        yield "step = 1'b1;"
        for has_phase in (True, False), (False,):
            edges = [
                (f"if ({regs[it.tick]}) " if it.tick else "") + self._toggled(port)
                for it in self._clocks
                for port in it.ports
                if bool(it.phase) in has_phase
            ]
            yield "#10 " + (" ".join(edges) or ";")
        yield "#10 {step, strike} = 2'b00;"

    def _inputs(self, step: Step, changed: set[str]) -> Iterator[str]:
        clocks = {port for it in self._clocks for port in it.ports}
        for it in self._layout.inputs:
            if bits := [bit for bit in it.bits if bit in changed and bit not in clocks]:
                is_plain = not it.dimensions and {*clocks, *self._resets}.isdisjoint(it.bits)
                if is_plain:
                    yield f"{_named('in', it)} = {_number(step.values, it.bits)};"
                else:
                    yield from self._assigned(step.values, bits)
        for box in self._design.boxes if self._files else ():
            for pin in box.pins:
                if pin.direction == "output" and not changed.isdisjoint(pin.bits):
                    [path] = self._inside.signals([f"{box.name}.{pin.name}"])
                    value = _number(step.values, pin.bits)
                    yield from (f"force {twin}.{path.path} = {value};" for twin in _TWINS)

    def _assigned(self, values: Values, bits: Iterable[str]) -> Iterator[str]:
        return (f"{self._driven[bit]} = {_number(values, [bit])};" for bit in bits)

    def _comparison(self, scenario: Scenario) -> Iterator[str]:
        words = list(names.words(scenario.compared, self._design.ascending).values())
        if not words:
            return
        if not any(step.upset for step in scenario.steps):
            bits = [bit for word in words for bit in word]
            yield "case (cycle)"
            for cycle, step in enumerate(scenario.steps):
                expected = _number(step.values, bits)
                yield f"{INDENT}{cycle}: wrong = {self._word('dut', bits)} !== {expected};"
            yield "endcase"
            return
        pads = {bit: name for name, pad in self._design.pads.items() for bit in pad}
        yield "wrong = 1'b0;"
        for word in words:
            differ = " !== ".join(self._word(it, [pads.get(b, b) for b in word]) for it in _TWINS)
            yield f"if ({differ}) wrong = 1'b1;"
        # Whether a pad is driven shows only against the opposite value from outside.
        ports = (it for direction, it in self._layout.ports if direction == "inout")
        for it in (it for it in ports if {*it.bits} & {*map(pads.get, scenario.compared)}):
            turn = f"{_named('in', it)} = ~{_named('in', it)};"
            differ = " !== ".join(_named(twin, it) for twin in _TWINS)
            yield f"{turn} #10 if ({differ}) wrong = 1'b1; {turn} #10;"

    def _printing(self, scenario: Scenario) -> Iterator[str]:
        steps, pads = scenario.steps, {bit for pad in self._design.pads.values() for bit in pad}
        flip = next((cycle for cycle, step in enumerate(steps) if step.upset), len(steps))
        form, values = "cycle %0d:", ["cycle"]
        shown = (name for name in scenario.shown if name not in pads)
        for word, bits in names.words(shown, self._design.ascending).items():
            digits = "%b" if len(bits) <= 16 else "%h"
            form += f"  {_text(bits[0] if len(bits) == 1 else word)} = {digits} (twin {digits})"
            values += (self._word(twin, bits) for twin in _TWINS)
        if scenario.watcher and "alarm" in scenario.watcher.outputs:
            form, values = form + "  alarm = %b", [*values, "alarm"]
        first, last = max(flip - _BEFORE, 0), len(steps) - 1 - _BEFORE
        yield f"if (cycle >= {first} && cycle <= {flip + _AFTER} || cycle >= {last})"
        yield f'{INDENT}$display("{form}", {", ".join(values)});'

    def _verdict(self, scenario: Scenario) -> Iterator[str]:
        """An x may be either value, so it is no sign of a way back."""
        signals = self._inside.signals(scenario.stuck)
        differs = (f"dut.{it.path} != {_number(scenario.stuck, it.bits)}" for it in signals)
        yield from _block(
            f"if (cycle == {len(scenario.steps) - 1})",
            [
                f"failed = {scenario.unless and '!'}{scenario.unless or 1};",
                *(f"if ({it}) failed = 1'b0;" for it in differs),
            ],
        )

    def _word(self, twin: str, bits: Sequence[str]) -> str:
        """A port is read from outside, so that the bench needs few names from within."""
        seen = self._driven | self._seen[twin]
        seen = {bit: it for bit, it in seen.items() if bit not in self._controlled}
        for it in self._layout.outputs:
            if [*it.bits] == [*bits] and not it.dimensions:
                return _named(twin, it)
        if all(bit in seen for bit in bits):
            return _joined([seen[bit] for bit in bits])
        return _joined([f"{twin}.{it.path}" for it in self._inside.signals(bits)])

    def _toggled(self, port: str) -> str:
        return f"{self._driven[port]} = ~{self._driven[port]};"

    @cached_property
    def _resets(self) -> dict[str, bool]:
        """Each with its active level."""
        added = {self._layout.reset: True} if self._layout.reset else {}
        return {reset.name: reset.active for reset in self._design.resets} | added

    @cached_property
    def _reset(self) -> tuple[Values, int]:
        """The values that reset is sure to give, and the cycles that it takes."""
        design = self._design
        held = {reset.lit: reset.active for reset in design.resets}
        held |= {design.inputs[it.tick]: True for it in design.clocks if it.tick and held}
        values, cycles = forcing.hold(design, held) if held else ({}, {})
        forced = {name: values[lit] for name, lit in design.flip_flops.items() if lit in values}
        return forced, max(cycles.values(), default=0)


def _path(signal: Signal, flipped: Signal | None) -> str:
    return "dut.`FLIPPED" if flipped else f"dut.{signal.path}"


def _flip(path: str, signal: Signal) -> list[str]:
    """A variable keeps what was forced on it until it is next assigned, and a net does not. So the
    bench still compiles where the name has become a vote. Verilator cannot do that to one bit."""
    plain = f"{path} <= ~{path};"
    if signal.kind == "array" or len(signal.bits) > 1:
        return [plain]
    forced = f"if ({path}) force {path} = 1'b0; else force {path} = 1'b1;"
    return ["`ifdef VERILATOR", plain, "`else", forced, f"release {path};", "`endif"]


def _named(prefix: str, port: Variable) -> str:
    return escaped(f"{prefix}_{port.identifier.removeprefix(chr(92)).strip()}")


def _wires(prefix: str, ports: Iterable[Variable]) -> dict[str, str]:
    return {
        bit: _named(prefix, it) + text.removeprefix(it.identifier)
        for it in ports
        for bit, text in it.bits.items()
    }


def _number(values: Values, bits: Iterable[str]) -> str:
    """A bit that the run does not show plays no part in it."""
    digits = [values.get(bit, False) for bit in bits]
    return f"{len(digits)}'h{names.to_number(digits):x}"


def _joined(parts: Sequence[str]) -> str:
    return parts[0] if len(parts) == 1 else f"{{{', '.join(reversed(parts))}}}"


def _listed(items: Iterable[str]) -> list[str]:
    lines = [f"{INDENT}{item}," for item in items]
    return [*lines[:-1], *(line[:-1] for line in lines[-1:])]


def _block(opening: str, lines: Iterable[str]) -> list[str]:
    return [f"{opening} begin", *(INDENT + line for line in lines), "end"]


def _text(words: str) -> str:
    """Inside the format of a $display."""
    plain = (c if " " <= c <= "~" and c not in '"\\`' else "?" for c in words)
    return "".join(plain).replace("%", "%%")
