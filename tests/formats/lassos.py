"""Running an automaton's netlist on a word that ends in a loop. A letter is a set of names."""

from itertools import chain, cycle


def run(netlist, letters):
    """For each letter in turn: the state before it, whether it is safe, and the sets it is in."""
    state = tuple(latch.init for latch in netlist.latches)
    ports = {**netlist.inputs, **netlist.controls}
    for letter in letters:
        leaves = {lit: name in letter for name, lit in ports.items()}
        leaves |= dict(zip(netlist.flip_flops.values(), state, strict=True))
        *sets, safe = netlist.evaluate(leaves, netlist.goal.parts)
        number = sum(bit << place for place, bit in enumerate(state))
        yield number, safe, {colour for colour, seen in enumerate(sets) if seen}
        state = netlist.evaluate(leaves, [latch.next for latch in netlist.latches])


def accepts(netlist, stem, loop):
    steps, began = [], {}
    for at, step in enumerate(run(netlist, chain(stem, cycle(loop)))):
        is_lap = at >= len(stem) and (at - len(stem)) % len(loop) == 0
        if is_lap and began.setdefault(step[0], at) != at:  # the run is itself in a loop
            break
        steps.append(step)
    seen = set().union(*(sets for _, _, sets in steps[began[step[0]] :]))
    if not all(safe for _, safe, _ in steps):
        return False
    if netlist.goal.kind == "parity":
        return bool(seen) and min(seen) % 2 == 0
    return len(seen) == len(netlist.goal.sets)


def random_lasso(rng, names):
    def letters(count):
        return [{name for name in names if rng.random() < 0.5} for _ in range(count)]

    return letters(rng.randint(0, 3)), letters(rng.randint(1, 3))


def spot_accepts(spot, automaton, names, stem, loop):
    def spell(letters):
        return ["&".join(("" if a in letter else "!") + a for a in names) for letter in letters]

    word = spot.parse_word("; ".join([*spell(stem), "cycle{" + "; ".join(spell(loop)) + "}"]))
    return automaton.intersects(word.as_automaton())
