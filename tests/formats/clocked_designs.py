"""Random modules with every kind of clock, and runs of their models."""

from bddsynth.model.run import Step


def random_design(rng, latches=False):
    """A module whose simulation has no race: its gates cannot glitch, and no data passes a wire."""
    ports = ["clk_a", "clk_b"][: rng.choice([1, 2, 2])]
    count = rng.randrange(3, 7)
    signals = ["a", "b", *(f"r{n}" for n in range(count))]

    def logic(depth=2):
        if not depth:
            return rng.choice(["", "~"]) + rng.choice(signals)
        return f"({logic(depth - 1)} {rng.choice('&|^^')} {logic(rng.randrange(depth))})"

    lines, plain = [], []
    for number in range(count):
        name, port, edge = f"r{number}", rng.choice(ports), rng.choice(["pos", "pos", "neg"])
        kind = rng.choice(["port", "port", "gated", "derived", "latched"]) if plain else "port"
        if kind == "gated":  # closed at the level that its enable's own edge leads to
            enable, port, edge = rng.choice(plain)
            gate = f"{port} | {enable}" if edge == "pos" else f"{port} & {enable}"
            lines.append(f"wire g{number} = {gate};")
            port = f"g{number}"
        elif kind == "latched" and latches:
            lines.append(f"reg l{number}; always @* if (!{port}) l{number} = {logic(1)};")
            lines.append(f"wire g{number} = {port} & l{number};")
            port, edge = f"g{number}", "pos"
        elif kind == "derived":
            port = f"r{rng.randrange(number)}"
        else:
            plain.append((name, port, edge))
        if rng.random() < 0.3:
            block = f"{port} or negedge rst_n) if (!rst_n) {name} <= {rng.randrange(2)}; else"
        else:
            block = f"{port})"
        lines.append(f"always @({edge}edge {block} {name} <= {logic()};")
    registers = ", ".join(f"r{n} = {rng.randrange(2)}" for n in range(count))
    return "\n".join(
        [
            f"module m(input a, {', '.join(ports)}, rst_n, b, output [1:0] y);",
            f"reg {registers};",
            f"assign y = {{{logic()}, r{count - 1}}};",
            *lines,
            "endmodule\n",
        ]
    )


def random_run(netlist, rng, cycles, flippable=()):
    """Steps of the model from a start state, with a flip in some."""
    state = {f.lit: rng.random() < 0.5 if f.init is None else f.init for f in netlist.latches}
    shown = {**netlist.signals, **netlist.nets, **netlist.outputs}
    steps = []
    for cycle in range(cycles):
        upset = (rng.choice(flippable),) if flippable and cycle and rng.random() < 0.3 else ()
        state |= {netlist.signals[name]: not state[netlist.signals[name]] for name in upset}
        leaves = state | {lit: rng.random() < 0.6 for lit in netlist.inputs.values()}
        values = netlist.evaluate(leaves, [*shown.values(), *(f.next for f in netlist.latches)])
        seen = dict(zip(shown, values, strict=False))
        # A flip can clock others at once. Their nets show that, and a copy has no net.
        hidden = netlist.flip_flops.keys() - netlist.nets.keys() if upset else ()
        steps.append(Step({name: seen[name] for name in seen if name not in hidden}, upset))
        state = dict(zip(state, values[len(shown) :], strict=True))
    return steps


def agree(seen, steps):
    """Whether a replay shows what the steps do, wherever both have a signal."""
    pairs = zip(seen, steps, strict=True)
    return all(step.values.get(name, row[name]) == row[name] for row, step in pairs for name in row)
