"""Taking the rules out of an elaborated design.

The design keeps every register that an output depends on, and every other that has nothing to do
with a rule. The rest belong to the monitor, which reads the design at its named wires.
"""

import copy
import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from functools import partial
from pathlib import Path

from bddsynth.errors import InputError, warn
from bddsynth.formats.rules.naming import Unsupported
from bddsynth.formats.rules.part import Part, Past, Place, Role, Stated
from bddsynth.formats.rules.probes import NUMBER_BITS, Probes, Sample, Statement
from bddsynth.formats.rules.properties import Property
from bddsynth.formats.rules.translation import Deadline, immediate
from bddsynth.formats.slang.declarations import Declarations
from bddsynth.formats.slang.tree import Tree
from bddsynth.formats.yosys.design import Design
from bddsynth.formats.yosys.rtlil.syntax import unquote
from bddsynth.formats.yosys.rtlil.wiring import Probe, Wiring, Word
from bddsynth.formats.yosys.sources import Sources
from bddsynth.model.circuit.asynchronous import resolved
from bddsynth.model.monitor import wires
from bddsynth.model.netlist import FALSE, TRUE, Lit, Netlist, Port

_FREE = re.compile(r"\$(anyconst|anyseq)\b")
_SWITCHED_OFF = re.compile(
    r"(?:translate|synthesis)_off\b.*?(?:translate|synthesis)_on\b", re.DOTALL
)
_HEADER = 64  # bits of an exponent that hold the mark and the number


class Extraction:
    """Steers an `Elaboration`, and then holds the rules as `part`.

    With `only_rules` there is no design: all of the top is a monitor.
    """

    part: Part

    def __init__(self, only_rules: bool = False) -> None:
        self._only_rules = only_rules

    def prepare(self, sources: Sources) -> None:
        for file in sources.staged:
            text = sources.read(file)
            sources.write(file, _FREE.sub(r"(+ (* \1 *) 1'b0)", text))  # slang lacks the two
            skipped = _SWITCHED_OFF.findall(text)
            if any(re.search(r"\b(assert|assume)\b|`ASS(ERT|UME)", it) for it in skipped):
                warn(
                    f"{sources.place(f'{file}:1').file} has assertions after translate_off, "
                    "which are left out unless you give -U SYNTHESIS"
                )

    def rewrite(self, sources: Sources, tree: Tree, compile_again: Callable[[], Tree]) -> Tree:
        self._tree, self._probes = tree, Probes(tree)
        sources.files = []
        sources.add("bddsynth_rules.sv", self._probes.text)
        rewritten = compile_again()
        if self._probes.refused and rewritten.top:
            found = {name.rpartition(".")[2] for name in Declarations(rewritten).variables}
            for wire in (it for it in self._probes.refused if it in found):
                raise sources.error(*self._probes.refused[wire])
        if self._probes.ignores_unknowns:
            sources.notes.append("$isunknown is false in the rules, since hardware has no x.")
        return rewritten

    def schematic(self, wiring: Wiring) -> Netlist:
        """That of the design alone."""
        self._wiring = wiring
        marked = [it for it in wiring.probes if it.cell.kind == "$pow"]
        samples = [(found, it) for it in marked if isinstance(found := self._listed(it), Sample)]
        rules = sorted(self._rules({it.ports["Y"][0]: it for it in marked}), key=_order)
        graph = _Graph(wiring, samples)
        outputs = [lit for port, lits in wiring.ports if port.direction != "input" for lit in lits]
        judged = [lit for rule in rules if rule.role != "cover" for lit in _reads(rule)]
        watched = graph.behind(lit for rule in rules for lit in _reads(rule))
        if self._only_rules:
            design = None
            live = {
                lit >> 1 for it, lits in wiring.ports if it.direction == "input" for lit in lits
            }
            judged += outputs
        else:
            design, live = self._design(graph, outputs, watched, samples)
        cut = self._cut(design, live)
        read = graph.behind(judged, stop=cut)
        samples = [(found, it) for found, it in samples if _is_in(it.ports["Y"], read)]
        self.part = self._part([it for it in rules if it.role != "cover"], samples, cut, read)
        return design or self.part.circuit

    def _listed(self, probe: Probe) -> Statement | Sample:
        return self._probes.listed[_number(probe.ports["B"][32:_HEADER])]

    def _place(self, source: str) -> Place:
        file, line = self._wiring.sources.place(source)
        return str(file), line or 0

    def _rules(self, powers: dict[Lit, Probe]) -> Iterator[Stated]:
        """With literals of the wiring."""
        wiring, seen = self._wiring, set()
        for check in (it for it in wiring.probes if it.cell.kind == "$check"):
            (holds,), (runs,) = check.ports["A"], check.ports["EN"]
            if holds not in powers:  # in a function
                flavour, place = unquote(check.cell.parameters["FLAVOR"]), self._place(check.source)
                role: Role = "cover" if flavour == "cover" else "assert"
                role = "assume" if flavour == "assume" else role
                yield Stated(role, _at(place), place, [holds], _immediate, runs)
                continue
            rule, fields = self._listed(powers[holds]), powers[holds].ports["B"][_HEADER:]
            assert isinstance(rule, Statement)
            seen.add(scope := (rule, wiring.labels[powers[holds].ports["A"][0]].name))
            clock, disabled, *rest = fields
            starts = range(rule.terms, len(rest), NUMBER_BITS)
            numbers = [_number(rest[at : at + NUMBER_BITS]) for at in starts]
            yield self._stated(*scope)._replace(
                terms=rest[: rule.terms],
                build=partial(self._build, rule, numbers),
                starts=runs,
                disabled=disabled,
                clock=clock if rule.is_clocked else None,
                at_power_up=rule.at_power_up,
            )
        # The front end drops a statement that can never run. It is still a rule.
        scopes: dict[str, list[str]] = {}
        for name in wiring.variables:
            scopes.setdefault(name.rpartition(".")[2], []).append(name)
        for rule in (it for it in self._probes.listed if isinstance(it, Statement)):
            unseen = (name for name in scopes.get(rule.scope, ()) if (rule, name) not in seen)
            yield from (self._stated(rule, name) for name in unseen)

    def _stated(self, rule: Statement, wire: str) -> Stated:
        place = self._place(rule.source)
        label = wire.removesuffix(rule.scope) + rule.label if rule.label else _at(place)
        return Stated(
            rule.role, label, place, [TRUE], _immediate, starts=FALSE, is_limit=rule.is_limit
        )

    def _build(
        self, rule: Statement, numbers: Word, terms: Sequence[Lit], deadline: Deadline | None
    ) -> Property:
        try:
            return rule.build(terms, numbers, deadline)
        except Unsupported as error:
            raise self._wiring.error(error.args[0], self._tree.source(error.args[1])) from None

    def _design(
        self,
        graph: "_Graph",
        outputs: Word,
        watched: set[int],
        samples: list[tuple[Sample, Probe]],
    ) -> tuple[Netlist, set[int]]:
        """Its schematic, and the nodes that it uses."""
        wiring = self._wiring
        stored = [it.wire for it in wiring.registers]
        sampled = [lit for _, probe in samples for lit in probe.ports["Y"]]
        # With no outputs, nothing tells the design's registers from those of the rules.
        live = graph.behind(outputs or stored)
        own = (lit for lit in stored if lit >> 1 in watched and lit >> 1 not in live)
        for found, probe in samples:
            if outputs and _is_in(probe.ports["Y"], live):
                raise wiring.error(
                    f"an output depends on ${found.kind}, which is no hardware", found.source
                )
        theirs = graph.after([*own, *sampled])
        ours = copy.copy(wiring)
        ours.registers = [it for it in wiring.registers if it.wire >> 1 not in theirs]
        ours.drivers = {wire: [*drivers] for wire, drivers in wiring.drivers.items()}
        ours.labels = {
            wire: label
            for wire, label in wiring.labels.items()
            if wire >> 1 not in theirs and "bddsynth$" not in label.name
        }
        inputs = [lit for _, lits in wiring.ports for lit in lits]
        live = graph.behind([*inputs, *(it.wire for it in ours.registers)])
        return Design(ours).schematic(), live

    def _cut(self, design: Netlist | None, live: set[int]) -> dict[int, str]:
        """The wires at which the monitor reads the design. A copy of an input goes by its name."""
        labels = self._wiring.labels
        named = {wire >> 1: it.name for wire, it in labels.items() if wire >> 1 in live}
        if design is None:
            return named
        shown, ports = wires(design), {lit: name for name, lit in design.inputs.items()}
        kept = (*design.outputs, *design.unknowns)
        return {
            node: name if name in kept else ports.get(shown[name], name)
            for node, name in named.items()
            if name in shown
        }

    def _part(
        self,
        rules: list[Stated],
        samples: list[tuple[Sample, Probe]],
        cut: dict[int, str],
        read: set[int],
    ) -> Part:
        source = self._wiring
        wiring = copy.copy(source)
        wiring.registers = [it for it in source.registers if it.wire >> 1 in read - cut.keys()]
        wiring.drivers = {w: [*it] for w, it in source.drivers.items() if w >> 1 not in cut}
        wiring.labels = {wire: it for wire, it in source.labels.items() if wire >> 1 in read}
        wiring.boxes, wiring.cautions = [], []
        wiring.ports = [*source.ports] if self._only_rules else []

        def add_port(name: str, direction: str, wire: Lit) -> None:
            wiring.ports.append((Port(name, direction, (name,)), [wire]))

        first: dict[str, Lit] = {}
        for node, name in cut.items() if not self._only_rules else ():
            if node in read and first.setdefault(name, 2 * node) == 2 * node:
                add_port(name, "input", 2 * node)
            elif node in read:
                wiring.drive([2 * node], [first[name]])
        probed = [lit for rule in rules for lit in _reads(rule)]
        for found, probe in samples:
            if found.kind == "past":
                probed += *probe.ports["A"], *probe.ports["B"][_HEADER : _HEADER + 2]
            for wire in probe.ports["Y"]:
                add_port(f"sample${wire}", "input", wire)
        for wire in dict.fromkeys(probed):
            add_port(f"probe${wire}", "output", wire)
        schematic = Design(wiring).schematic()
        if latches := [name for name, pins in schematic.pins.items() if pins.is_latch]:
            cause = f"'{latches[0]}' is a latch, and a rule's registers must be flip-flops"
            raise InputError(cause, *schematic.sources.get(latches[0], (None, None)))
        circuit = resolved(schematic)

        def lit(wire: Lit) -> Lit:
            return circuit.outputs[f"probe${wire}"]

        pasts, free = [], {circuit.inputs[name]: False for name in circuit.unknowns}
        for found, probe in samples:
            result = [circuit.inputs[f"sample${wire}"] for wire in probe.ports["Y"]]
            if found.kind == "past":
                clock, enable, *depth, _ = probe.ports["B"][_HEADER:]
                value = list(map(lit, probe.ports["A"]))
                pasts.append(Past(value, lit(clock), lit(enable), _number(depth), result))
            else:
                free |= dict.fromkeys(result, found.kind == "anyconst")
        rules = [
            it._replace(
                terms=list(map(lit, it.terms)),
                starts=lit(it.starts),
                disabled=lit(it.disabled),
                clock=None if it.clock is None else lit(it.clock),
            )
            for it in rules
        ]
        return Part(circuit, rules, pasts, free)


class _Graph:
    """What depends on what in a wiring, through registers too."""

    def __init__(self, wiring: Wiring, samples: list[tuple[Sample, Probe]]) -> None:
        self._reads: dict[int, Sequence[Lit]] = {
            node: gate for node, gate in enumerate(wiring.builder.gates) if gate
        }
        self._reads |= {wire >> 1: drivers for wire, drivers in wiring.drivers.items()}
        for it in wiring.registers:
            controls = (lit for control in it.controls for lit in control)
            self._reads[it.wire >> 1] = [it.next, it.clock, *controls]
        for found, probe in samples:
            if found.kind == "past":
                reads = [*probe.ports["A"], *probe.ports["B"][_HEADER : _HEADER + 2]]
                self._reads |= {wire >> 1: reads for wire in probe.ports["Y"]}

    def behind(self, roots: Iterable[Lit], stop: Collection[int] = ()) -> set[int]:
        return _closure(roots, lambda node: () if node in stop else self._reads.get(node, ()))

    def after(self, leaves: Iterable[Lit]) -> set[int]:
        users: dict[int, list[Lit]] = {}
        for node, reads in self._reads.items():
            for lit in reads:
                users.setdefault(lit >> 1, []).append(2 * node)
        return _closure(leaves, lambda node: users.get(node, ()))


def _closure(start: Iterable[Lit], neighbours: Callable[[int], Iterable[Lit]]) -> set[int]:
    seen, stack = set(), list(start)
    while stack:
        if (node := stack.pop() >> 1) and node not in seen:
            seen.add(node)
            stack += neighbours(node)
    return seen


def _reads(rule: Stated) -> Word:
    return [*rule.terms, rule.starts, rule.disabled, rule.clock or FALSE]


def _is_in(word: Word, nodes: Collection[int]) -> bool:
    return any(wire >> 1 in nodes for wire in word)


def _number(bits: Word) -> int:
    assert all(bit <= TRUE for bit in bits), "slang has checked that it is a constant"
    return sum(bit << place for place, bit in enumerate(bits))


def _immediate(terms: Sequence[Lit], _: Deadline | None) -> Property:
    return immediate(terms[0])


def _order(rule: Stated) -> tuple[object, ...]:
    parts = re.split(r"([0-9]+)", rule.label)
    return rule.source, [int(it) if odd & 1 else it for odd, it in enumerate(parts)]


def _at(place: Place) -> str:
    return f"{Path(place[0]).name}:{place[1]}"
