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


def _run(command, folder):
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout
