"""Compile and run Verilog in Icarus."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

from bddsynth.formats.verilog.layout import Layout, references

needs_icarus = pytest.mark.skipif(not shutil.which("iverilog"), reason="needs Icarus Verilog")


def simulate(*sources, standard="2005", options=()):
    """The lines that the sources print. Each source is Verilog text or the `Path` of a file."""
    if not shutil.which("iverilog"):
        pytest.skip("needs Icarus Verilog")
    with tempfile.TemporaryDirectory() as folder:
        files = []
        for number, source in enumerate(sources):
            if isinstance(source, Path):
                files.append(source.resolve())
            else:
                files.append(Path(folder, f"source{number}.v"))
                files[-1].write_text(source, encoding="utf-8")
        _run(["iverilog", f"-g{standard}", *options, "-o", "simulation", *files], folder)
        return _run(["vvp", "-n", "simulation"], folder).splitlines()


def drive(netlist, verilog, steps, flips=None):
    """Clock the module written for `netlist` through `steps`, each a dict of input values.

    An input keeps its value until a step gives another, and starts at 0; the design's own resets
    start inactive. `flips` maps a step's number to the flip-flops to invert before it. Returns,
    for each step, the outputs and the flip-flops just before the clock edge: two dicts by name,
    with None for an x.
    """
    layout = Layout(netlist)
    pins = {name: f"pin{number}" for number, name in enumerate(references(layout.inputs))}
    clock = layout.clock
    start = {reset.name: not reset.active for reset in netlist.resets}
    start |= {clock.name: not clock.rising} if clock else {}
    registers, outputs = references(layout.registers), references(layout.outputs)
    probes = "".join(f", dut.{text}" for text in (*outputs.values(), *registers.values()))
    ports = ", ".join(
        f".{variable.identifier}({{{', '.join(pins[bit] for bit in reversed(variable.bits))}}})"
        for variable in layout.inputs
    )
    lines = ["module bddsynth_testbench;"]
    lines += [f"reg {pin} = {int(start.get(name, 0))};" for name, pin in pins.items()]
    lines += [f"{layout.module} dut ({ports});", "initial begin"]
    for number, step in enumerate(steps):
        lines += ["#1;", *(f"{pins[name]} = {int(value)};" for name, value in step.items())]
        for name in (flips or {}).get(number, ()):
            lines.append(f"dut.{registers[name]} = ~dut.{registers[name]};")
        lines.append(f'#1 $display("={"%b" * (len(outputs) + len(registers))}"{probes});')
        if clock:
            lines += [f"#1 {pins[clock.name]} = ~{pins[clock.name]};"] * 2
    seen = []
    for row in simulate(verilog, "\n".join([*lines, "end", "endmodule", ""])):
        values = iter({"0": False, "1": True}.get(digit) for digit in row[1:])
        seen.append(tuple({name: next(values) for name in part} for part in (outputs, registers)))
    return seen


def replay(netlist, sources, steps, *, standard="2005", options=()):
    """Run the user's own `sources`, of which `netlist` is the model, through a run's `steps`.

    The bench connects by position, and puts the first step's state into the flip-flops. Returns the
    outputs and flip-flops in each step, by name, with None for an x.
    """
    clocks = netlist.clocks or [netlist.clock]
    pins = {
        bit: f"pin{number}"
        for number, bit in enumerate(bit for port in netlist.ports for bit in port.bits)
    }
    outputs = [name for name in netlist.outputs if name in pins]
    driven = {bit: pin for bit, pin in pins.items() if bit not in outputs}
    first = steps[0].values
    start = dict.fromkeys(driven, False) | {it.name: not it.active for it in netlist.resets}
    start |= {name: value for name, value in first.items() if name in driven}
    for clock in clocks:
        start |= dict.fromkeys(clock.ports, first[clock.phase] if clock.phase else not clock.rising)
    wiring = (", ".join(pins[bit] for bit in reversed(port.bits)) for port in netlist.ports)
    stored = {name: f"dut.{name}" for name in netlist.flip_flops}
    probes = {**{name: pins[name] for name in outputs}, **stored}

    def toggle(chosen):
        return "#1 " + "".join(f"{pins[p]} = ~{pins[p]}; " for it in chosen for p in it.ports) + ";"

    lines = ["module bddsynth_testbench;", *(f"wire {pins[name]};" for name in outputs)]
    lines += [f"reg {pin} = {start[bit]:d};" for bit, pin in driven.items()]
    lines += [f"{netlist.name} dut ({', '.join(f'{{{bits}}}' for bits in wiring)});"]
    deposit = "".join(
        f"{text} = {first[name] != (name in steps[0].upset):d}; " for name, text in stored.items()
    )
    # Setting a flip-flop can clock others, which are then set again.
    lines += ["initial begin", f"repeat ({len(stored)}) begin #1 {deposit} end"]
    for step in steps:
        given = [name for name in driven if name in netlist.inputs and name in step.values]
        data = [name for name in given if name not in {it.tick for it in clocks}]
        lines += ["#1;", *(f"{pins[name]} = {step.values[name]:d};" for name in data)]
        lines += [f"dut.{name} = ~dut.{name};" for name in step.upset]
        lines.append(f'#1 $display("={"%b" * len(probes)}", {", ".join(probes.values())});')
        ticking = [it for it in clocks if not it.tick or step.values[it.tick]]
        lines += [toggle(ticking), toggle(it for it in ticking if not it.phase)]
    bench = "\n".join([*lines, "end", "endmodule", ""])
    rows = simulate(*sources, bench, standard=standard, options=options)
    values = {"0": False, "1": True}
    return [dict(zip(probes, map(values.get, row[1:]), strict=True)) for row in rows]


def lint(path, *others):
    """What Verilator says by default of the module in `path`."""
    if not shutil.which("verilator"):
        pytest.skip("needs Verilator")
    command = ["verilator", "--lint-only", path, *others]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    return done.stdout + done.stderr


def _run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
