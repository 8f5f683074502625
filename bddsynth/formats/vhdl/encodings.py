"""Attributes that give an enumeration its codes. GHDL ignores them, and vendors' tools do not."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.recoding import KEPT, Machine
from bddsynth.formats.vhdl.objects import Leaf, Object
from bddsynth.formats.vhdl.sources import Sources
from bddsynth.formats.vhdl.syntax import FLAGS
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.netlist import Constant, Lit, Netlist, Override, Pins

ADVICE = (
    'give it fsm_encoding "none" or fsm_safe_state, or turn on your tool\'s safe state machines'
)
_ATTRIBUTE = re.compile(
    r"\battribute\s+(?:enum|syn|syn_enum|fsm)_encoding\s+of\s+([\w\s,]+):\s*(\w+)\s+is\b([^;]*);",
    FLAGS,
)


class Attribute(NamedTuple):
    names: list[str]
    of_type: bool
    value: str
    number: int  # of its file
    line: int


def applied(schematic: Netlist, sources: Sources, found: Sequence[Object]) -> Netlist:
    """`schematic` with the codes that the attributes ask for."""
    attributes = list(_attributes(sources))
    spelt = {name.lower(): name for name in schematic.signals} if attributes else {}
    ports = {bit for port in schematic.ports for bit in port.bits}
    for it in found if attributes else ():
        for leaf in it.leaves:
            bits = [spelt.get(bit, "") for bit in leaf.bits]
            if not (leaf.kind.declared and bits and all(bits)):
                continue
            own = [each for each in attributes if _applies(each, it, leaf, sources)]
            if not own or not ports.isdisjoint(bits):
                continue
            attribute = min(own, key=lambda each: each.of_type)
            try:
                if codes := _codes(attribute.value, len(leaf.kind.literals)):
                    schematic = _recoded(schematic, bits, codes, leaf.kind.literals)
            except InputError as error:
                raise InputError(
                    error.cause, sources.paths[attribute.number], attribute.line
                ) from None
    return schematic


def machines(netlist: Netlist, sources: Sources, found: Sequence[Object]) -> Iterator[Machine]:
    """The registers of an enumerated type, unless an attribute keeps their unused codes."""
    kept = set()
    for file in sources.files:
        for match in re.finditer(r"\battribute\s+\w+\s+of\s+([\w\s,]+):[^;]*", file.code, FLAGS):
            if KEPT.search(file.one_line(*match.span()).replace(",", " ")):
                kept |= {*re.findall(r"\w+", match[1].lower())}
    words = {name.lower(): bits for name, bits in names.words(netlist.flip_flops).items()}
    values = {name.lower(): it.value for name, it in netlist.constants.items()}
    for it in found:
        for leaf in it.leaves:
            kind, bits = leaf.kind.declared, words.get(leaf.word, [])
            if kind and bits[1:] and kept.isdisjoint([it.node.name, kind.name]):
                is_binary = len(bits) == len(leaf.bits)
                literals = enumerate(leaf.kind.literals)
                yield Machine(bits, [n if is_binary else values.get(own, n) for n, own in literals])


def _attributes(sources: Sources) -> Iterator[Attribute]:
    for number, file in enumerate(sources.files):
        for match in _ATTRIBUTE.finditer(file.code):
            value = "".join(re.findall(r'"([^"]*)"', file.one_line(*match.span(3)))).lower()
            named, of_type = re.findall(r"\w+", match[1].lower()), "type" in match[2].lower()
            yield Attribute(named, of_type, value, number, file.line(match.start()))


def _applies(attribute: Attribute, it: Object, leaf: Leaf, sources: Sources) -> bool:
    """An attribute follows the declaration that it is about, in the same region."""
    node = leaf.kind.declared if attribute.of_type else it.node
    if node is None or node.name not in attribute.names:
        return False
    number, line = Sources.number(node.place)
    if number != attribute.number or line > attribute.line:
        return False
    file = sources.files[number]
    again = re.compile(rf"\b(type|signal|variable)\s+(\w+\s*,\s*)*{node.name}\s*(is\b|[,:])", FLAGS)
    return len(again.findall(file.code, file.start_of(line), file.start_of(attribute.line))) <= 1


def _codes(value: str, count: int) -> list[str]:
    """The code of each literal, in binary; none if the tool may choose, or counts up."""
    words = re.findall(r"[^\s,]+", value)
    if words and all(re.fullmatch("[01]+", it) for it in words):
        if len(words) != count or len({*words}) != count or len({*map(len, words)}) != 1:
            raise InputError(f"the encoding needs {count} different codes of one length")
        return words
    style = re.sub(r"safe|[^a-z]", "", value)
    if style == "onehot":
        return [f"{1 << n:0{count}b}" for n in range(count)]
    if style == "gray":
        return [f"{n ^ n >> 1:0{(count - 1).bit_length()}b}" for n in range(count)]
    if style == "johnson":
        width = (count + 1) // 2
        return [("0" * width + "1" * width + "0" * width)[n : n + width] for n in range(count)]
    return []


def _recoded(
    schematic: Netlist, bits: Sequence[str], codes: Sequence[str], literals: Sequence[str]
) -> Netlist:
    builder, width = Builder(schematic), len(codes[0])
    word = names.split(bits[0])[0] if len(bits) > 1 else bits[0]
    named = names.bit_names(word, width) if width > 1 else [word]
    numbers = [int(code, 2) for code in codes]

    def encoded(binary: Sequence[Lit]) -> list[Lit]:
        hits = [(builder.equals(binary, place), code) for place, code in enumerate(numbers)]
        return [builder.any(on for on, code in hits if code >> n & 1) for n in range(width)]

    by_literal = dict(zip(literals, numbers, strict=True))
    constants = {
        name: Constant(by_literal[name.lower()], width, False) if name.lower() in by_literal else it
        for name, it in schematic.constants.items()
    }
    old = [schematic.signals[bit] for bit in bits]
    for bit in bits:
        builder.nets.pop(bit, None)
    if not any(bit in schematic.flip_flops for bit in bits):
        builder.nets |= zip(named, encoded(old), strict=True)
        return builder.finish(constants=constants)
    wired = [schematic.pins.get(bit) for bit in bits]
    if len({it and (it.clock, *(own.active for own in it.overrides)) for it in wired}) > 1:
        raise InputError(f"cannot encode '{word}', since some of its bits are constant")
    latches = [builder.latches.pop(lit) for lit in old]
    start = sum(bool(it.init) << n for n, it in enumerate(latches))
    is_set = all(it.init is not None for it in latches)
    stored = [
        builder.latch(name, bool(numbers[start] >> n & 1) if is_set else None)
        for n, name in enumerate(named)
    ]
    unknowns = set(schematic.unknowns)

    def unknown() -> Lit:
        unknowns.add(name := f"x$[{len(unknowns)}]")
        return builder.input(name)

    def following(state: int) -> list[Lit]:
        leaves = same_leaves(schematic.gates) | {it: state >> n & 1 for n, it in enumerate(old)}
        roots = [it.next for it in latches]
        return encoded(list(map(builder.copy(schematic.gates, leaves, roots), roots)))

    # An unused code reads as a binary one that no literal has, so that `when others` takes it.
    # If there is none, the text says nothing of it but what holds in every state, as a reset does.
    hits = [builder.equals(stored, code) for code in numbers]
    is_used, has_spare = builder.any(hits), len(codes) < 1 << len(bits)
    binary = [
        builder.mux(
            is_used,
            builder.any(on for place, on in enumerate(hits) if place >> n & 1),
            1 if has_spare else unknown(),
        )
        for n in range(len(bits))
    ]
    after = [it.next for it in latches]
    is_named = builder.any(builder.equals(after, place) for place in range(len(codes)))
    values = [builder.mux(is_named, *it) for it in zip(encoded(after), stored, strict=True)]
    if not has_spare:
        columns = zip(*map(following, range(len(codes))), strict=True)
        agreed = (builder.mux(unknown(), builder.any(it), builder.all(it)) for it in columns)
        values = [builder.mux(is_used, *it) for it in zip(values, agreed, strict=True)]
    for lit, value in zip(stored, values, strict=True):
        builder.set_next(lit, value)
    pins = {name: it for name, it in schematic.pins.items() if name not in bits}
    first = schematic.pins[bits[0]]
    loads = [
        encoded([schematic.pins[bit].overrides[n].value for bit in bits])
        for n in range(len(first.overrides))
    ]
    for n, name in enumerate(named):
        pairs = zip(first.overrides, loads, strict=True)
        pins[name] = Pins(first.clock, tuple(Override(it.active, to[n]) for it, to in pairs))
    places = {name: it for name, it in schematic.sources.items() if name not in bits}
    places |= {name: schematic.sources[bits[0]] for name in named if bits[0] in schematic.sources}
    note = f"'{word}' has the codes that its attribute asks for: {' '.join(codes[:8])}"
    note += " ..." if len(codes) > 8 else "."
    recoded = builder.finish(
        pins=pins,
        sources=places,
        constants=constants,
        unknowns=frozenset(unknowns),
        notes=(*schematic.notes, note),
    )
    return _substituted(recoded, dict(zip(old, binary, strict=True)))


def _substituted(schematic: Netlist, leaves: dict[Lit, Lit]) -> Netlist:
    builder = Builder(schematic)
    roots = [*schematic.nets.values(), *schematic.outputs.values()]
    roots += (lit for it in schematic.latches for lit in (it.next, *schematic.pins[it.name].lits))
    translate = builder.copy(schematic.gates, same_leaves(schematic.gates) | leaves, roots)
    for latch in schematic.latches:
        builder.set_next(latch.lit, translate(latch.next))
    builder.nets = {name: translate(lit) for name, lit in schematic.nets.items()}
    builder.outputs = {name: translate(lit) for name, lit in schematic.outputs.items()}
    pins = {name: it.map(translate) for name, it in schematic.pins.items()}
    return builder.finish(pins=pins)
