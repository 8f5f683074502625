"""Write AIGER 1.9, ASCII or binary."""

import re
from collections.abc import Iterable, Iterator, Mapping

from bddsynth.errors import warn
from bddsynth.formats.aiger.syntax import JUSTICE, NO_RESET
from bddsynth.formats.resets import sounds_like_reset
from bddsynth.formats.spelling import respell
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Lit, Netlist, cone

# A symbol is the rest of its line, less the blanks round it.
UNFIT = re.compile(r"[\x00-\x1f\ufeff\ud800-\udfff]|^\s|\s\Z")


def dumps(netlist: Netlist, *, binary: bool = False, comment: str = "") -> bytes:
    """The circuit once reset is over, with its assumptions and, if AIGER can say it, its goal."""
    netlist = rewire.running(netlist)
    if meaning := netlist.goal and {"buchi": "goal", "persist": "violation"}.get(netlist.goal.kind):
        comment = f"{comment}\n{JUSTICE[meaning]}".removeprefix("\n")
    # Read back, an input could be taken for a reset by its name, or for giving start values.
    unset = any(latch.init is None for latch in netlist.latches)
    if any(unset or sounds_like_reset(name) for name in netlist.inputs):
        comment = f"{comment}\n{NO_RESET}".removeprefix("\n")
    ports = sorted({**netlist.inputs, **netlist.controls}.items(), key=lambda port: port[1])
    labels = {lit: name for name, lit in reversed(list(netlist.nets.items()))}
    bad, justice = _properties(netlist, labels)
    checks = {"b": bad, "c": netlist.assume, "j": justice, "f": netlist.assume_often}

    leaves = [lit for _, lit in ports] + [latch.lit for latch in netlist.latches]
    roots = [*netlist.outputs.values(), *(lit for lits in checks.values() for lit in lits)]
    live = cone(netlist.gates, roots + [latch.next for latch in netlist.latches])
    gates = {2 * node: gate for node in live if (gate := netlist.gates[node])}
    numbers = {lit: 2 * n for n, lit in enumerate([0, *leaves, *gates])}

    def number(lit: Lit) -> int:
        return numbers[lit & ~1] | lit & 1

    counts = [len(numbers) - 1, len(ports), len(netlist.latches), len(netlist.outputs), len(gates)]
    counts += map(len, checks.values())
    while len(counts) > 5 and not counts[-1]:
        counts.pop()
    rows = [] if binary else [[number(lit)] for _, lit in ports]
    for latch in netlist.latches:
        reset = {False: [], True: [1], None: [number(latch.lit)]}[latch.init]
        rows.append([number(latch.lit), number(latch.next), *reset][binary:])
    rows += ([number(lit)] for lit in (*netlist.outputs.values(), *bad, *netlist.assume))
    rows += [[1]] * len(justice)  # each Büchi set is a property of one literal
    rows += ([number(lit)] for lit in (*justice, *netlist.assume_often))
    ands = [[number(lit), *sorted(map(number, gate), reverse=True)] for lit, gate in gates.items()]

    symbols = {
        "i": [name for name, _ in ports],
        "l": list(netlist.flip_flops),
        "o": list(netlist.outputs),
    } | {section: [labels.get(lit, "") for lit in lits] for section, lits in checks.items()}
    return b"".join(
        [
            b"aig " if binary else b"aag ",
            _lines([counts, *rows]),
            bytes(_packed(ands)) if binary else _lines(ands),
            "".join(_symbol_table(symbols)).encode(),
            f"c\n{comment}\n".encode(errors="backslashreplace") if comment else b"",
        ]
    )


def _properties(netlist: Netlist, labels: Mapping[Lit, str]) -> tuple[list[Lit], list[Lit]]:
    """The bad and the justice literals that say the netlist's goal."""
    goal = netlist.goal
    if goal is None:
        return [], []
    if goal.kind == "persist":  # it is violated by leaving the set again and again
        goal = Goal("buchi", (goal.sets[0] ^ 1,), goal.safe)
    if goal.kind not in ("always", "buchi"):
        warn(f"AIGER cannot hold a {goal.kind} goal, so the file is written without it")
        return [], []
    if goal.sets and goal.safe == TRUE:
        return [], list(goal.sets)
    outputs = netlist.outputs.values()
    if not goal.sets and outputs and Builder(netlist).any(outputs) == goal.safe ^ 1:
        return [], []
    # Give back separate properties if each has a name.
    bad, stack, seen = [], [goal.safe], set()
    while stack:
        safe = stack.pop()
        gate = netlist.gates[safe >> 1]
        if safe ^ 1 in labels:
            bad.append(safe ^ 1)
        elif safe & 1 or not gate:
            return [goal.safe ^ 1], list(goal.sets)
        elif safe not in seen:
            seen.add(safe)
            stack += reversed(gate)
    return bad, list(goal.sets)


def _lines(rows: Iterable[Iterable[int]]) -> bytes:
    return "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()


def _packed(ands: Iterable[list[int]]) -> Iterator[int]:
    for lit, left, right in ands:
        for delta in (lit - left, left - right):
            while delta > 127:
                yield delta & 127 | 128
                delta >>= 7
            yield delta


def _symbol_table(symbols: Mapping[str, list[str]]) -> Iterator[str]:
    spelt = respell((name for names in symbols.values() for name in names if name), UNFIT)
    for name, symbol in spelt.items():
        if symbol != name:
            warn(f"AIGER cannot hold the name {name!r}, so it is written as '{symbol}'")
    for section, names in symbols.items():
        yield from (f"{section}{n} {spelt[name]}\n" for n, name in enumerate(names) if name)
