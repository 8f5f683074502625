"""What `harden` and `synth` write for random modules, in Icarus beside the module's own source.

`BDDSYNTH_SEEDS=500 pytest tests/tasks/hardware/test_random.py` tries more of them.
"""

import os
from random import Random

import pytest

import bddsynth as bs
from bddsynth.formats.verilog.identifiers import identifier
from bddsynth.formats.verilog.layout import Layout, references
from bddsynth.formats.yosys import reader
from tests.icarus import lint, simulate
from tests.random_verilog import CYCLES, Module, in_icarus, stimulus

pytestmark = [
    pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning"),
    pytest.mark.parametrize("seed", range(int(os.environ.get("BDDSYNTH_SEEDS", "6")))),
]


def test_a_hardened_module_does_what_its_source_does_under_flips(tmp_path, seed):
    module, rng = Module(seed, size=2), Random(seed)
    (tmp_path / "m.v").write_text(module.text)
    result = bs.harden(bs.load(tmp_path / "m.v"), triplicate="*", timeout=60)
    result.write(path := tmp_path / "hardened.v")
    assert lint(path) == ""
    copies = list(references(Layout(result.netlist()).registers).values())
    idle = "negedge" if module.edge == "posedge" else "posedge"
    flips = "".join(
        f"@({idle} bench.clk) bench.dut.{copy} = ~bench.dut.{copy};\n"
        for copy in rng.choices(copies, k=CYCLES)
    )
    upsets = f"module upsets; initial begin #1; {flips} end endmodule"
    steps = stimulus(module, seed)
    assert in_icarus(module, steps, path, upsets) == in_icarus(module, steps)


def test_a_controller_keeps_its_goal_when_wired_by_name(tmp_path, seed):
    """The control must equal a function of a register and the other inputs."""
    module = Module(seed, size=1)
    (control, first, second), active = module.inputs, int(module.reset == "rst")
    register = module.text.split("module m(")[1].split("\nreg ")[1].split(";")[0].split()[-1]
    monitor = f"""wire [{control.width - 1}:0] wanted = {register} + {first.name} ^ {second.name};
        reg bad;
        always @({module.edge} clk)
            bad <= {module.reset} != {active} && $unsigned({control.name}) != wanted;"""
    source = module.text.removesuffix("endmodule\n") + f"{monitor}\nendmodule\n"
    (tmp_path / "m.v").write_text(source)
    plant = bs.load(tmp_path / "m.v", controls=control.name)
    result = bs.synthesize(plant, bs.Always("!bad"), bs.Upsets(0), timeout=60)
    result.controller.write(path := tmp_path / "controller.v")
    assert lint(path) == ""

    def net(port):
        if port.name == control.name:
            return port.name
        whole = sum(bit.startswith(f"{port.name}[") for bit in plant.signals) == len(port.bits)
        return f"dut.{port.name}" + (
            "" if whole or not port.bounds else "[{}:{}]".format(*port.bounds)
        )

    ports = reader.read([path], as_wired=True).ports
    inputs = ["clk", module.reset, *(it.name for it in module.inputs)]
    bench = f"""module bench; reg {first}; reg {second}; wire {control};
        reg clk = {int(module.edge == "negedge")}, {module.reset} = {active};
        m dut({", ".join(f".{it}({it})" for it in inputs)});
        m_controller c({", ".join(f".{identifier(it.name)}({net(it)})" for it in ports)});
        initial repeat (40) begin
            #1 {{{first.name}, {second.name}}} = $random;
            #1 clk = ~clk; #1 clk = ~clk; {module.reset} = {1 - active}; $display(dut.bad);
        end endmodule"""
    rows = simulate(bench, source, path, standard="2012", options=["-gstrict-expr-width"])
    assert rows == ["0"] * 40
