"""Running the trials in GHDL's simulator, and holding the model against what it shows.

The model is evaluated on the state that the simulator shows, not on the one that was asked for.
So a flip-flop that could not be set makes the comparison weaker, but never wrong.
"""

import logging
import re
import subprocess
from array import array
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from bddsynth.errors import InputError, warn
from bddsynth.formats import resets
from bddsynth.formats.vhdl.ghdl.declarations import Node
from bddsynth.formats.vhdl.ghdl.program import Ghdl
from bddsynth.formats.vhdl.objects import Object
from bddsynth.formats.vhdl.simulation import probes, trials
from bddsynth.formats.vhdl.sources import Staged
from bddsynth.formats.vhdl.syntax import File
from bddsynth.model.netlist import TRUE, Lit, Netlist, dependents, leaves_of

_TRIALS = range(48, 256)
_WORK = 60_000  # trials times scalars shown, where that leaves a number in `_TRIALS`
_RUNS = 4  # the simulator stops at a value out of range, and is started again after that trial
_BACKSTOP = 120  # seconds, for a loop that never ends in some state
_METAVALUE = re.compile(r"@(\d+)([munpf]s):\(assertion warning\).*(?:metavalue|'U'\|'X')")
_UNITS = {"ms": 1, "us": 10**3, "ns": 10**6, "ps": 10**9, "fs": 10**12}  # in a phase

_log = logging.getLogger(__name__)


class Level(NamedTuple):
    """The trials in which a bit is known to be 1, and those in which it is known to be 0."""

    high: int = 0
    low: int = 0


View = dict[str, Level]  # by the name of a bit, in lower case
Shown = dict[int, Sequence[int]]  # the scalars of each object, by its number


class Failed(Exception):
    """The argument says why there was no comparison."""


def checked(
    schematic: Netlist,
    overflows: Sequence[Lit],
    ghdl: Ghdl,
    files: Sequence[File],
    top: Node | None,
    found: Sequence[Object],
) -> Netlist:
    """`schematic`, with a word on what could not be compared. A difference is an error."""
    try:
        if top is None:
            raise Failed("GHDL cannot simulate it")
        left_out = Comparison(schematic, ghdl, found).run(files, top, overflows)
    except (Failed, LookupError) as failure:
        caution = (
            "GHDL's synthesis misreads some VHDL, and this design could not be compared with "
            f"its simulation: {failure.args[0]}"
        )
        warn(caution)
        return replace(schematic, cautions=(*schematic.cautions, caution))
    if not left_out:
        return schematic
    note = (
        f"The logic of {resets.listed(left_out, schematic, most=4)} could not be compared with "
        "GHDL's simulation, so it rests on GHDL's synthesis alone."
    )
    return replace(schematic, notes=(*schematic.notes, note))


class Comparison:
    def __init__(self, schematic: Netlist, ghdl: Ghdl, found: Sequence[Object]) -> None:
        self._schematic, self._ghdl = schematic, ghdl
        self._lits = {name.lower(): lit for name, lit in schematic.signals.items()}
        self._stored = {name.lower(): name for name in schematic.flip_flops}
        self._objects = [it for it in found if self._is_modelled(it)]
        self._owners = {bit: it for it in self._objects for own in it.leaves for bit in own.bits}
        ports = {it.name.lower() for it in schematic.ports if it.direction != "output"}
        self._inputs = [
            it
            for it in self._objects
            if it.node.kind == "port" and any(own.word in ports for own in it.leaves)
        ]
        # What only a reset assigns is a constant to us, but the simulator has to be told.
        held = self._stored.keys() | {bit for bit, lit in self._lits.items() if lit <= TRUE}
        self._state = [
            it for it in self._objects if any(held.intersection(own.bits) for own in it.leaves)
        ]
        self._keys = {probes.key(it): it for it in self._objects}
        self._keys |= {probes.key(it) + probes.AFTER: it for it in self._inputs}
        self._keys = dict(sorted(self._keys.items()))

    def run(self, files: Sequence[File], top: Node, overflows: Sequence[Lit]) -> list[str]:
        """Returns the flip-flops whose next value was never compared."""
        if not self._objects:
            return list(self._schematic.flip_flops)
        ghdl, leaves = self._ghdl, [leaf for it in self._objects for leaf in it.leaves]
        most = min(max(_WORK // len(leaves), _TRIALS.start), _TRIALS.stop)
        drawn, count = trials.choose(self._schematic, leaves, self._lits, overflows, most)
        if not count:
            raise Failed("no state was found in which all values are in their ranges")
        parts = self._objects, self._state, self._inputs, ghdl.standard == "08"
        copies = probes.Probes(ghdl.sources, files, top, *parts).files
        (ghdl.folder / "bddsynth_probes.vhd").write_text(probes.PACKAGE)
        staged = [Staged(probes.LIBRARY, "bddsynth_probes.vhd")]
        if not (built := ghdl.build(staged + ghdl.sources.write(ghdl.folder, copies))).ok:
            raise Failed(str(ghdl.explain(built.err + built.out)))
        start, views, doubtful = self._simulate(*self._rows(drawn, count))
        if start:
            self._check_start(self._view([start]))
        before, after = self._view(views[::2]), self._view(views[1::2])
        _log.info("GHDL's simulator ran %d of %d trials", len(views) // 2, count)
        return self._check(before, after, len(views) // 2, doubtful)

    def _is_modelled(self, it: Object) -> bool:
        bits = [bit for leaf in it.leaves for bit in leaf.bits]
        if it.node.kind != "variable":
            return any(bit in self._lits for bit in bits)
        # Two processes with no label may each have a variable of this name.
        places = (self._schematic.sources.get(self._stored.get(bit, "")) for bit in bits)
        path, line = self._ghdl.sources.locate(it.node.place)
        return (str(path), line or 0) in places

    def _rows(self, drawn: Mapping[Lit, int], count: int) -> tuple[list[int], list["array[int]"]]:
        """Where each object's values begin in a row, and the row of each trial."""
        schematic = self._schematic
        drawn, ticked = self._with_edges(drawn, count)
        now, then = (trials.evaluate(schematic.gates, it, count) for it in (drawn, ticked))
        # A pin that the design drives is left to it.
        pads = {
            name.lower(): schematic.outputs[pad.enable] for name, pad in schematic.pads.items()
        } | {name.lower(): TRUE for name in schematic.outputs}
        given = {id(it) for it in (*self._inputs, *self._state)}
        pins = {id(it) for it in self._inputs}
        offsets = []
        columns: list[list[int]] = []
        for key, it in self._keys.items():
            offsets.append(len(columns) if id(it) in given else -1)
            values = then if key.endswith(probes.AFTER) else now
            for leaf in it.leaves if id(it) in given else ():
                if not leaf.bits or not all(bit in self._lits for bit in leaf.bits):
                    columns.append([probes.KEEP] * count)
                    continue
                column = [0] * count
                for place, bit in enumerate(leaf.bits):
                    weight = (-1 if leaf.kind.signed and bit == leaf.bits[-1] else 1) << place
                    digits = _digits(values[self._lits[bit]], count)
                    column = [a + weight * b for a, b in zip(column, digits, strict=True)]
                if id(it) in pins and not leaf.kind.name and leaf.bits[0] in pads:
                    driven = zip(_digits(now[pads[leaf.bits[0]]], count), column, strict=True)
                    column = [probes.UNKNOWN if is_on else value for is_on, value in driven]
                columns.append(column)
        return offsets, [array("i", row) for row in zip(*columns, [0] * count, strict=True)]

    def _with_edges(
        self, drawn: Mapping[Lit, int], count: int
    ) -> tuple[dict[Lit, int], dict[Lit, int]]:
        """The leaves before and after an edge. The clock ports take turns to have it."""
        schematic, before = self._schematic, dict(drawn)
        pins = {it.clock for it in schematic.pins.values() if it.clock}
        ports = sorted(leaves_of(schematic.gates, pins) & {*schematic.inputs.values()})
        after = dict(before)
        for number, port in enumerate(ports):
            turns = sum(1 << trial for trial in range(number, count, len(ports)))
            if (port in pins) != (port ^ 1 in pins):  # only one edge does anything
                before[port] = before.get(port, 0) & ~turns | turns * (port ^ 1 in pins)
            after[port] = before.get(port, 0) ^ turns
        return before, after

    def _simulate(
        self, offsets: Sequence[int], rows: Sequence["array[int]"]
    ) -> tuple[Shown, list[Shown], int]:
        """What is shown at power-up, and before and after each edge,
        and the trials in which a library complained of a value such as 'X'."""
        ghdl, doubtful, done = self._ghdl, 0, 0
        start: Shown = {}
        views: list[Shown] = []
        (ghdl.folder / probes.PATHS).write_text("\n".join(self._keys) + "\n", "latin-1", "replace")
        for _ in range(_RUNS):
            head = array("i", [len(offsets), len(rows[0]), *offsets])
            (ghdl.folder / probes.GIVEN).write_bytes(b"".join([head, *rows[done:]]))
            (ghdl.folder / probes.SEEN).write_bytes(b"")
            end = f"--stop-time={len(probes.PHASES) * len(rows) + 2}ms"
            try:
                printed = ghdl.simulate("--assert-level=none", end, seconds=_BACKSTOP)
            except subprocess.TimeoutExpired:
                raise Failed(f"the simulator was stopped after {_BACKSTOP} seconds") from None
            shown = list(self._parse((ghdl.folder / probes.SEEN).read_bytes()))
            ran = max(len(shown) - 1, 0) // 2
            for time, unit in _METAVALUE.findall(printed.out + printed.err):
                trial = (int(time) // _UNITS[unit] - 1) // len(probes.PHASES)
                doubtful |= 1 << len(views) // 2 + trial if 0 <= trial < ran else 0
            start = shown[0] if shown else start
            views += shown[1 : 1 + 2 * ran]
            done += ran + 1
            if done >= len(rows) or not shown:
                break
        if len(views) // 2 < min(len(rows), _TRIALS.start) // 3:
            raise Failed(_reason(printed.out + printed.err, ghdl))
        return start, views, doubtful

    def _parse(self, data: bytes) -> Iterator[Shown]:
        numbers, at = array("i", data[: len(data) // 4 * 4]), 0
        view: Shown = {}
        sizes = [len(it.leaves) for it in self._keys.values()]
        while at < len(numbers):
            number, at = numbers[at], at + 1
            if number == probes.END:
                yield view
                view = {}
            elif 0 <= number < len(sizes):
                view[number], at = numbers[at : at + sizes[number]], at + sizes[number]
            else:
                raise Failed("the simulator gives an object another size than we do")

    def _view(self, shown: Sequence[Shown]) -> View:
        view: View = defaultdict(Level)
        for number, it in enumerate(self._keys.values()):
            if not all(number in own for own in shown):
                continue
            columns = zip(*(own[number] for own in reversed(shown)), strict=True)
            for leaf, column in zip(it.leaves, columns, strict=True):
                for place, bit in enumerate(leaf.bits):
                    digits = bytes((n >> place & 1 for n in column) if leaf.kind.name else column)
                    view[bit] = Level(*(int(digits.translate(to), 2) for to in _DIGITS))
        return view

    def _check_start(self, view: View) -> None:
        for latch in self._schematic.latches:
            bit = latch.name.lower()
            if latch.init is not None and view[bit][latch.init]:
                raise self._error(bit, "initial value")

    def _check(self, before: View, after: View, count: int, doubtful: int) -> list[str]:
        schematic, everything = self._schematic, (1 << count) - 1
        now, then = self._evaluate(before, before, count), self._evaluate(after, after, count)
        wrong = [
            (lit & ~1, bit, "logic", ours[lit] & view[bit].low | ours[lit ^ 1] & view[bit].high)
            for ours, view in ((now, before), (then, after))
            for bit, lit in self._lits.items()
        ]
        # At the edge the inputs have changed and the state has not. As data, the clock is unknown.
        inputs = [name.lower() for name in schematic.inputs]
        edge = self._evaluate(before | {it: after[it] for it in inputs}, before, count)
        steady = {it: Level(*map(int.__and__, before[it], after[it])) for it in inputs}
        data = self._evaluate(before | steady, before, count)
        derived, left_out = dependents(schematic.gates, schematic.flip_flops.values()), []
        for latch in schematic.latches:
            bit, (clock, overrides) = latch.name.lower(), schematic.pins[latch.name]
            assert clock is not None
            free, high, low = everything, 0, 0  # the trials with no override, and the next value
            for active, value in overrides:
                acts = free & now[active] & then[active]
                high, low = high | acts & then[value], low | acts & then[value ^ 1]
                free &= now[active ^ 1] & then[active ^ 1]
            ticks = free & now[clock ^ 1] & edge[clock]
            # A clock that flip-flops make may have had a pulse in between.
            holds = 0 if clock >> 1 in derived else free & (now[clock] | edge[clock ^ 1])
            high |= ticks & data[latch.next] | holds & before[bit].high
            low |= ticks & data[latch.next ^ 1] | holds & before[bit].low
            differs = high & after[bit].low | low & after[bit].high
            wrong.append((2 * len(schematic.gates), bit, "next value", differs))
            if not ticks & (high | low) & (after[bit].high | after[bit].low):
                left_out.append(latch.name)
        # A variable that only a reset assigns is a constant to us, and cannot be set before that.
        actives = {now[it.active] for pins in schematic.pins.values() for it in pins.overrides}
        early = max(((it & -it) - 1 for it in actives if it), default=0) & (1 << count // 4) - 1
        # The first is the nearest to the cause, since the others may only read it.
        if sure := [it for it in wrong if it[3] & ~doubtful & ~early]:
            raise self._error(*min(sure)[1:3])
        if 2 * doubtful.bit_count() > count and (unsure := [it for it in wrong if it[3] & ~early]):
            raise Failed(f"they differ in '{min(unsure)[1]}', but only where a value is 'U' or 'X'")
        return left_out

    def _evaluate(self, leaves: View, view: View, count: int) -> list[int]:
        """For each literal, the trials in which it is known to be true.

        An x of the model's matters only where it shows. But the simulator can make anything of
        an 'X' or a 'U', so nothing is known that is wired to a signal which has one.
        """
        schematic, everything = self._schematic, (1 << count) - 1
        named = (*schematic.inputs.items(), *schematic.flip_flops.items())
        given = {lit >> 1: leaves.get(name.lower(), Level()) for name, lit in named}
        spoilt = [0] * len(schematic.gates)
        for bit, lit in self._lits.items():
            if lit > TRUE and (bit in self._owners or lit >> 1 in given):
                is_x = bit.startswith("x$")
                spoilt[lit >> 1] |= 0 if is_x else everything & ~(view[bit].high | view[bit].low)
        values = [0, everything]
        for node, gate in enumerate(schematic.gates[1:], 1):
            if gate:
                a, b = gate
                spoilt[node] |= spoilt[a >> 1] | spoilt[b >> 1]
                high, low = values[a] & values[b], values[a ^ 1] | values[b ^ 1]
            else:
                high, low = given.get(node, (0, 0))
            values += (high & ~spoilt[node], low & ~spoilt[node]) if spoilt[node] else (high, low)
        return values

    def _error(self, bit: str, what: str) -> InputError:
        sources, it = self._ghdl.sources, self._owners[bit]
        name = next(own for own in self._schematic.signals if own.lower() == bit)
        number, line = sources.number(it.home.place)
        file = sources.files[number]
        own = file.assignments_in(file.start_of(line), len(file.code))
        first = next((own.target[0] for own in own if own.target[0].word == it.node.name), None)
        place = sources.locate(it.node.place)
        if first and what != "initial value":
            place = sources.paths[number], file.line(first.start)
        return InputError(
            f"GHDL's synthesis misreads the {what} of '{name}': its simulator gives another "
            "value. Write that in another way, or try another version of GHDL",
            *place,
        )


# From the bytes 0, 1 and `UNKNOWN` to the binary digits of `Level.high`, and of `Level.low`.
_DIGITS = [bytes.maketrans(b"\0\1\2", it) for it in (b"010", b"100")]


def _digits(value: int, count: int) -> bytes:
    """Its bits, the first trial's first."""
    return f"{value:0{count}b}".encode()[::-1].translate(bytes.maketrans(b"01", b"\0\1"))


def _reason(printed: str, ghdl: Ghdl) -> str:
    """Why the simulator stopped."""
    said = re.search(r"error: (.*?)(?: at (\S+:\d+)|$)", printed, re.MULTILINE)
    if not said:
        return "the simulator stops early"
    file, line = ghdl.sources.locate(said[2] or "")
    return f"the simulator stops with '{said[1][:100]}'" + f" ({file.name}:{line})" * bool(line)
