"""Seeded random state tables, and a plain simulator to hold circuits against them."""

import random
from itertools import product
from pathlib import Path

TRAFFIC = Path(__file__).parents[1] / "models" / "traffic.kiss2"
NAMED = ["binary", "gray", "onehot", "hamming2", "hamming3"]


def random_kiss2(seed, most_states=9):
    """The text of a table, which may have gaps, overlaps, wildcards, and no inputs or outputs."""
    chance = random.Random(seed)
    inputs, outputs = chance.randrange(4), chance.randrange(4)
    states = [f"s{number}" for number in range(chance.randint(1, most_states))]

    def pattern(width):
        return "".join(chance.choice("001-1-"[: chance.choice([5, 6])]) for _ in range(width))

    rows = [(pattern(inputs), "s0", chance.choice(states), pattern(outputs))]
    for _ in range(chance.randrange(8 * len(states))):
        state, target = (chance.choice(states * 8 + ["*"]) for _ in range(2))
        row = (pattern(inputs), state, target, pattern(outputs))
        if not any(contradict(row, other) for other in rows):
            rows.append(row)
    return f".i {inputs}\n.o {outputs}\n" + "".join(" ".join(row) + "\n" for row in rows)


def contradict(a, b):
    def opposed(these, those):
        return any({x, y} == {"0", "1"} for x, y in zip(these, those, strict=True))

    meet = not opposed(a[0], b[0]) and (a[1] == b[1] or "*" in (a[1], b[1]))
    return meet and (opposed(a[3], b[3]) or (a[2] != b[2] and "*" not in (a[2], b[2])))


def saved(folder, text, name="machine.kiss2"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def all_inputs(table):
    return ["".join(bits) for bits in product("01", repeat=len(table.inputs))]


def fits(pattern, bits):
    return all(wanted in ("-", bit) for wanted, bit in zip(pattern, bits, strict=True))


def simulate(netlist, table, cases):
    """For each (register, inputs): the next register, the outputs, and `error` if there is one.

    All cases run at once, as the bits of integers.
    """
    cases = list(cases)
    everywhere = (1 << len(cases)) - 1
    register = sorted(netlist.latches, key=lambda f: (len(f.name), f.name))
    columns = {f.lit: [str(word >> at & 1) for word, _ in cases] for at, f in enumerate(register)}
    for at, name in enumerate(table.inputs):
        columns[netlist.inputs[name]] = [bits[at] for _, bits in cases]
    leaves = {lit: int("".join(column), 2) for lit, column in columns.items()}
    leaves |= {reset.lit: everywhere * (not reset.active) for reset in netlist.resets}
    values = []
    for node, gate in enumerate(netlist.gates):
        value = values[gate[0]] & values[gate[1]] if gate else leaves.get(2 * node, 0)
        values += (value, value ^ everywhere)

    def by_case(lits):
        planes = [f"{values[lit]:0{len(cases)}b}" for lit in lits] or [[""] * len(cases)]
        return map("".join, zip(*planes, strict=True))

    after = (int(bits, 2) for bits in by_case(f.next for f in reversed(register)))
    outputs = by_case(netlist.outputs[name] for name in table.outputs)
    errors = (bit == "1" for bit in by_case([netlist.outputs.get("error", 0)]))
    return list(zip(after, outputs, errors, strict=True))


def assert_obeys(netlist, table, codes):
    """Try each row with its open inputs all 0, all 1, and at random."""
    chance = random.Random(0)
    trials = [
        (row, codes[state], "".join(chance.choice(fill) if c == "-" else c for c in row.inputs))
        for state, rows in table.rows_of.items()
        for row in rows
        for fill in ("0", "1", "01", "01")
    ]
    used = set(codes.values())
    steps = simulate(netlist, table, (trial[1:] for trial in trials))
    for (row, _, _), (after, outputs, error) in zip(trials, steps, strict=True):
        assert after in used if row.next is None else after == codes[row.next], row
        assert fits(row.outputs, outputs) and not error, row
