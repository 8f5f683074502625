"""Written controllers, wired to their plants in Icarus and hit by flips."""

import re
import shutil
from random import Random

import pytest

import bddsynth as bs
from bddsynth.formats.files import render
from bddsynth.formats.verilog.layout import Layout, references
from tests.formats.verilog_support import synthesized
from tests.icarus import simulate


def registers_of(verilog):
    """Each flip-flop, as the source spells it."""
    return list(dict.fromkeys(re.findall(r"(\\\S+ |\w+)(\[\d+\])? *<=", verilog)))


def closed_run(plant, controller, verilog, flips):
    """The plant's flip-flops in each cycle. `flips` has, for each, one to invert first or None."""
    inside, outside = Layout(plant), Layout(controller.netlist())
    state = references(inside.registers)
    wires = {name: f"control{n}" for n, name in enumerate(plant.controls)}
    nets = {"clk": "clk", "rst": "1'b0", **wires} | {n: f"plant.{t}" for n, t in state.items()}

    def ports(variables):
        return ", ".join(
            f".{v.identifier}({{{', '.join(nets[bit] for bit in reversed(v.bits))}}})"
            for v in variables
        )

    probes = ", ".join(nets[name] for name in state)
    bench = [
        f"module bench; reg clk = 0; wire {', '.join(wires.values())};",
        f"{inside.module} plant ({ports(inside.inputs)});",
        f"{outside.module} controller ({ports(outside.inputs + outside.outputs)});",
        f'task cycle; begin #1 $display("%b", {{{probes}}}); clk = 1; #1 clk = 0; end endtask',
        "initial begin #1;",
        *(f"{flip} = ~{flip}; cycle;" if flip else "cycle;" for flip in flips),
        "end endmodule\n",
    ]
    rows = simulate(render(plant, "plant.v"), verilog, "\n".join(bench))
    return [dict(zip(state, map(int, row), strict=True)) for row in rows]


def longest_absence(distances, radius):
    return max(map(len, "".join(".x"[far > radius] for far in distances).split(".")))


@pytest.mark.parametrize(
    ("name", "objective", "target", "radius"),
    [
        ("s298", bs.Always, {"G13": 0, "G12": 0, "G11": 0, "G10": 0}, 1),
        ("s298", bs.Buchi, {"G13": 1, "G12": 0, "G11": 0, "G10": 1}, 3),
        ("s382", bs.Always, {"UC_16": 0, "UC_17": 0, "UC_18": 0, "UC_19": 0}, 1),
        ("s382", bs.Buchi, {"TESTL": 1, "FML": 1, "OLATCH_FEL": 0}, 2),
        ("s1488", bs.Always, {f"v{n}": 0 for n in range(7, 13)}, 1),
        ("s1488", bs.Buchi, {f"v{n}": int(n in (9, 10, 11)) for n in range(7, 13)}, 4),
    ],
)
def test_iscas_controllers_keep_their_promise(data, tmp_path, name, objective, target, radius):
    plant = bs.load(data / f"iscas89/bench/{name}.bench", controls="*")
    result = bs.synthesize(plant, objective(" && ".join(f"{n} == {v}" for n, v in target.items())))
    assert (result.radius, result.recovers) == (radius, True)
    result.controller.write(path := tmp_path / "controller.v")
    rng = Random(name)
    victims = [f"plant.{bit}" for bit in [*plant.flip_flops, *[*target] * 5]]
    victims += ["controller." + "".join(bit) for bit in registers_of(path.read_text())]
    flips = [None] * 100 + [rng.choice(victims) for _ in range(1500)] + [None] * 200
    states = closed_run(plant, result.controller, path, flips)
    distances = [sum(state[bit] != value for bit, value in target.items()) for state in states]
    patience = 0 if objective is bs.Always else 40
    assert longest_absence(distances[:100], 0) <= patience
    assert longest_absence(distances, radius) <= patience
    assert longest_absence(distances, 0) > longest_absence(distances[:100], 0)
    assert longest_absence(distances[-100:], 0) <= patience


@pytest.mark.parametrize("through_yosys", [False, True])
def test_triplicated_memory_masks_a_flip_in_every_cycle(tmp_path, through_yosys):
    """The plant must visit both ends of a line, and only memory tells which is next."""
    circuit = bs.Circuit("shuttle")
    q, up = circuit.register("q", 2), circuit.control("up")
    circuit.next(q, bs.mux(up, q + (q < 3), q - (q > 0)))
    plant, asked = circuit.netlist(), (bs.Buchi("q == 0", "q == 3"), bs.Upsets(1, protect="q"))
    result = bs.synthesize(plant, *asked)
    controller, rng = result.controller, Random(1)
    assert result.radius == 0 < result.memory_bits

    def positions(replicate, flipping):
        verilog = render(controller.netlist(replicate=replicate), "controller.v")
        if through_yosys:
            if not shutil.which("yosys"):
                pytest.skip("needs Yosys on PATH")
            verilog = synthesized(verilog, tmp_path)
            loaded = bs.load(tmp_path / "gates.v")
            assert (bs.verify(plant, loaded, *asked).radius == 0) == replicate
        memory = ["controller." + "".join(bit) for bit in registers_of(verilog)]
        assert len(memory) == result.memory_bits * (3 if replicate else 1)
        flips = [rng.choice(memory) if flipping else None for _ in range(200)]
        return [s["q[0]"] + 2 * s["q[1]"] for s in closed_run(plant, controller, verilog, flips)]

    calm = positions(replicate=True, flipping=False)
    assert set(calm[-20:]) == {0, 1, 2, 3}
    assert positions(replicate=True, flipping=True) == calm
    assert positions(replicate=False, flipping=True) != calm
