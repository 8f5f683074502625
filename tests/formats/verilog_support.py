"""What the tests of the Verilog reader share."""

import random
from pathlib import Path

from bddsynth.formats.yosys import program as yosys
from bddsynth.model import names
from tests.icarus import simulate

MODELS = Path(__file__).parents[2] / "models"


def synthesized(text, folder, synth="synth", write=""):
    """The netlist that Yosys makes of `text`, as Verilog."""
    (folder / "rtl.v").write_text(text, encoding="utf-8")
    yosys.run(["read_verilog rtl.v", synth, f"write_verilog {write} gates.v"], folder)
    return (folder / "gates.v").read_text(encoding="utf-8")


def starts(netlist):
    return {latch.name: latch.init for latch in netlist.latches}


def step(netlist, values):
    """The outputs and next state from the named flip-flops and ports; others are 0 or inactive."""
    leaves = {netlist.signals[name]: bool(value) for name, value in values.items()}
    after = netlist.evaluate(leaves, [latch.next for latch in netlist.latches])
    outputs = netlist.evaluate(leaves, netlist.outputs.values())
    return (
        dict(zip(netlist.outputs, outputs, strict=True)),
        dict(zip(netlist.flip_flops, after, strict=True)),
    )


def agrees_with_icarus(netlist, *sources, trials=150, standard="2012"):
    """Compare one step from random states, legal or not. Returns the count of bits left at x.

    Where Icarus has a value, we must have the same whatever our unknowns are. Where it has an x,
    they must show in ours.
    """
    chance = random.Random(1)
    ports = [name for name in netlist.inputs if name not in netlist.unknowns]
    ports += [reset.name for reset in netlist.resets]
    pins = {name: f"pin{number}" for number, name in enumerate(ports)}
    links = [
        f".{word}({{{', '.join(pins[bit] for bit in reversed(bits))}}})"
        for word, bits in names.words(ports, netlist.ascending).items()
    ]
    idle = int(bool(netlist.clock) and not netlist.clock.rising)
    links += [f".{netlist.clock.name}(clock)"] if netlist.clock else []
    lines = [f"module bench; reg clock = {idle};", *(f"reg {pin};" for pin in pins.values())]
    lines += [f"{netlist.name} dut ({', '.join(links)});", "initial begin"]

    def show(signals):
        return f'#1 $display("={"%b" * len(signals)}"{"".join(f", dut.{it}" for it in signals)});'

    cases = []
    for _ in range(trials):
        density = chance.choice([0.1, 0.5, 0.5, 0.9])
        case = {name: chance.random() < density for name in (*netlist.inputs, *netlist.flip_flops)}
        case |= {it.name: it.active == (chance.random() < 0.1) for it in netlist.resets}
        cases.append(case)
        lines += [f"{pins[it.name]} = {int(not it.active)};" for it in netlist.resets]
        lines += ["#1;", *(f"dut.{name} = {int(case[name])};" for name in netlist.flip_flops)]
        lines += [f"{pin} = {int(case[name])};" for name, pin in pins.items()]
        lines += [show(netlist.outputs), "clock = ~clock;", show(netlist.flip_flops)]
        lines += ["clock = ~clock; #1;"]
    printed = simulate(*sources, "\n".join([*lines, "end endmodule\n"]), standard=standard)
    rows = iter(row[1:] for row in printed if row.startswith("="))
    undefined = 0
    cleared = {latch.name for latch in netlist.latches if latch.cleared_by}
    for case in cases:
        # `cleared_by` acts at the edge: what reads such a flip-flop during reset is a cycle late.
        clearing = cleared and any(case[it.name] == it.active for it in netlist.resets)
        ours = [step(netlist, case | dict.fromkeys(netlist.unknowns, x)) for x in (False, True)]
        for is_state, (low, high) in enumerate(zip(*ours, strict=True)):
            for name, digit in zip(low, next(rows), strict=True):
                if digit == "x":
                    undefined += 1
                    assert netlist.unknowns, (name, case)
                elif not clearing or (is_state and name in cleared):
                    assert low[name] == high[name] == (digit == "1"), (name, case)
    return undefined
