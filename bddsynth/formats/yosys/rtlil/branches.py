"""The `if` and `case` statements of a process, as multiplexers.

Yosys's own `proc` pads them with x of its own, which could not be told from the user's.
"""

from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass, field
from itertools import combinations

from bddsynth.formats.yosys.rtlil.syntax import Signal, Statement
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, Lit

Values = dict[Lit, Lit]  # by wire
Cube = frozenset[Lit]  # a conjunction
Read = Callable[[Signal, str], list[Lit]]  # a signal and its `src`, which locates any x in it

_MOST_CUBES = 2000  # past this, a case is not searched further for being complete


@dataclass
class _Switch:
    subject: list[Lit]
    source: str
    parallel: bool
    full: bool
    is_located: bool = False  # whether its cases so far say where they stand in the source
    labels: list[list[Cube]] = field(default_factory=list)
    branches: list[Values] = field(default_factory=list)


def assigned(
    builder: Builder, body: Iterable[Statement], read: Read, source: str, enables: Collection[Lit]
) -> Values:
    """What a process gives each wire that it assigns, among which are the `enables` of latches."""
    scopes: list[Values] = [{}]
    switches: list[_Switch] = []
    sources = [source]
    for keyword, signals, attributes, _ in body:
        here = sources[-1]
        if keyword == "assign":
            scopes[-1].update(zip(*(read(signal, here) for signal in signals), strict=True))
        elif keyword == "switch":
            here = attributes.get("src", here)
            promises = ("parallel_case" in attributes, "full_case" in attributes)
            switches.append(_Switch(read(signals[0], here), here, *promises))
            scopes.append({})
            sources.append(here)
        elif keyword == "case":
            switch = switches[-1]
            sources[-1] = attributes.get("src", switch.source)
            # In a plain `case`, a label with x or z matches no real value.
            cubes = [_cube(builder, switch, it, read) for it in signals if not {"x", "z"} & {*it}]
            # read_verilog gives every case a default, which would hide a broken `full_case`.
            is_added = switch.full and switch.is_located and "src" not in attributes
            switch.is_located = "src" in attributes
            default = [] if is_added else [Cube()]
            switch.labels.append([it for it in cubes if it is not None] if signals else default)
            scopes[-1] = {}
            switch.branches.append(scopes[-1])
        else:
            scopes.pop()
            sources.pop()
            scopes[-1].update(_merge(builder, switches.pop(), scopes, read, enables))
    return scopes[0]


def _cube(builder: Builder, switch: _Switch, label: Signal, read: Read) -> Cube | None:
    pairs = [pair for pair in zip(switch.subject, label, strict=True) if pair[1] != "-"]
    cube = Cube(builder.xor(lit, *read([bit], switch.source)) ^ 1 for lit, bit in pairs)
    return None if FALSE in cube or _disjoint(cube, cube) else cube - {FALSE ^ 1}


def _merge(
    builder: Builder, switch: _Switch, scopes: list[Values], read: Read, enables: Collection[Lit]
) -> Values:
    count = _needed(switch.labels)
    matches = [builder.any(builder.all(sorted(it)) for it in cubes) for cubes in switch.labels]
    arms = list(zip(matches, switch.branches, strict=True))[:count]
    clash = _clash(builder, switch) if switch.parallel else FALSE
    merged = {}
    for wire in dict.fromkeys(wire for branch in switch.branches for wire in branch):
        before = next((scope[wire] for scope in reversed(scopes) if wire in scope), None)
        # A wire with no value on some path is a temporary that nothing reads on that path.
        value = None if count else before
        if switch.full and not count:  # no label matches, after a promise that one always does
            value = None if wire in enables else read(["x"], switch.source)[0]
        for match, branch in reversed(arms):
            if (given := branch.get(wire, before)) is not None:
                value = given if value is None else builder.mux(match, given, value)
        if value is not None:
            if (
                clash
                and wire not in enables
                and len({branch.get(wire, before) for _, branch in arms} - {None}) > 1
            ):
                value = builder.mux(clash, read(["x"], switch.source)[0], value)
            merged[wire] = value
    return merged


def _needed(labels: list[list[Cube]]) -> int | None:
    """How many of the first branches it takes for one to match always; None if all may fail."""
    unmatched = [Cube()]
    for count, cubes in enumerate(labels, 1):
        for cube in cubes:
            if not cube:
                return count
            if len(unmatched) <= _MOST_CUBES:
                unmatched = [piece for rest in unmatched for piece in _minus(rest, cube)]
        if not unmatched:
            return count
    return None


def _minus(whole: Cube, part: Cube) -> list[Cube]:
    if _disjoint(whole, part):
        return [whole]
    extra = sorted(part - whole, reverse=True)
    return [whole | {*extra[:place], lit ^ 1} for place, lit in enumerate(extra)]


def _disjoint(a: Cube, b: Cube) -> bool:
    return any(lit ^ 1 in b for lit in a)


def _clash(builder: Builder, switch: _Switch) -> Lit:
    """Two labels match at once, after a promise (`unique`, parallel_case) that they never do."""
    return builder.any(
        builder.all(sorted(a | b))
        for first, second in combinations(switch.labels, 2)
        for a in first
        for b in second
        if a and b and not _disjoint(a, b)
    )
