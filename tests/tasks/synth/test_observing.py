"""Controllers that read only some signals."""

import os
from itertools import count
from random import Random

import pytest

import bddsynth as bs
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.question import hiding
from bddsynth.tasks.synth import observing
from tests.cli.running import run
from tests.icarus import simulate
from tests.random_models import quietly_posed, random_problem, rare_problem
from tests.tasks.synth.knowing import least_radius

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")
SCALE = int(os.environ.get("BDDSYNTH_EXAMPLES", "1"))
CALM = bs.Upsets(0)


def half_hidden(seed, kind=None, most_bits=4):
    """A random problem whose plant has a further output, and the signals to observe."""
    rng = Random(f"hidden {seed}")
    for number in count(100 * seed):  # most are lost, or won by any controller
        problem = rng.choice([random_problem, rare_problem])(number, kind, most_bits)
        controls = problem["plant"].controls
        if controls and (radius := bs.synthesize(**problem).radius) is not None:
            idle = bs.verify(strategy=dict.fromkeys(controls, 0), **problem)
            if not idle.passed or idle.radius > radius:
                break
    plant = problem["plant"]
    ports = {name: lit for name, lit in plant.inputs.items() if name[0] == "i"} | plant.flip_flops
    builder = Builder(plant)
    first, second = rng.choices([*ports.values()], k=2)
    builder.outputs["sign"] = rng.choice([builder.xor, builder.or_])(first, second ^ 1)
    share = rng.choice([0.3, 0.6, 0.9])
    observe = [name for name in (*ports, "sign") if rng.random() < share]
    return problem | {"plant": builder.finish()}, observe


def against_listed_sets(seed):
    kind = Random(seed).choice(["always", "always", "reach", "buchi"])
    problem, observe = half_hidden(seed, kind, 4 if kind == "always" else 3)
    problem["assume_often"] = []
    result = bs.synthesize(**problem, observe=observe)
    assert result.radius == least_radius(quietly_posed(problem), observe)
    assert result.optimal and result.realizable == (result.radius is not None)
    return kind, result.radius is None, result.radius == bs.synthesize(**problem).radius


def between_the_bounds(seed):
    """Any goal: the controller keeps its figures on the explicit engine."""
    problem, observe = half_hidden(seed, most_bits=3)
    result, seeing = bs.synthesize(**problem, observe=observe), bs.synthesize(**problem)
    if not result.realizable:
        assert result.reason and result.optimal == (result.realizable is False)
        assert seeing.realizable or result.realizable is False
        return result.realizable
    circuit = result.controller.netlist()
    assert list(circuit.inputs) == observe
    engine = "explicit" if len(circuit.latches) <= 6 else "bdd"
    checked = bs.verify(strategy=result.controller, **problem, engine=engine)
    assert checked.passed and checked.radius == result.radius >= seeing.radius
    assert checked.recovers == result.recovers
    assert result.optimal or result.radius > seeing.radius
    assert (result.radius > seeing.radius) == any("hidden" in it for it in result.cautions)
    return result.optimal, result.radius == seeing.radius


@pytest.mark.parametrize("seed", range(1, 1 + 24 * SCALE))
def test_the_radius_is_that_of_listed_knowledge_sets(seed):
    against_listed_sets(seed)


@pytest.mark.parametrize("seed", range(8 * SCALE))
def test_any_goal_keeps_its_figures(seed):
    between_the_bounds(seed)


def cut_eagerly(monkeypatch):
    """As if the smallest plant were large. Each controller is still verified on all of it."""
    for name in "_WHOLE", "_WIDE":
        monkeypatch.setattr(hiding, name, 1)
    monkeypatch.setattr(observing, "_SMALL", 0)


@pytest.mark.parametrize("seed", range(30, 30 + 6 * SCALE))
def test_cuts_only_add_behaviour(seed, monkeypatch):
    cut_eagerly(monkeypatch)
    against_listed_sets(seed)


BUFFER = """
module buffer(input clk, rst, pop, push, start, input [15:0] a, b, output full, busy,
              output reg done, output reg [31:0] sum);
  reg [3:0] count; reg [1:0] state; reg [15:0] x, y;
  wire [31:0] product = x * y + sum;
  assign full = count >= 8, busy = state != 0;
  always @(posedge clk) if (rst) {count, state, x, y, sum, done} <= 0; else begin
    {x, y, sum, done} <= {a, b, product, state == 3};
    count <= count + push - (pop && count != 0);
    state <= state == 0 ? start : state == 1 ? 2 + product[20] : state + 1;
  end
endmodule
"""


@pytest.fixture(scope="module")
def buffer(tmp_path_factory):
    (path := tmp_path_factory.mktemp("buffer") / "buffer.v").write_text(BUFFER)
    return path, bs.load(path, controls=["push", "start"])


def test_a_multiplier_is_cut_away_and_the_ports_are_those_observed(buffer, tmp_path):
    source, plant = buffer
    rules = {"must": "!(start && busy)", "spacing": 6, "observe": ["busy", "full"]}
    result = bs.synthesize(plant, bs.Buchi("done"), **rules)
    assert (result.radius, result.optimal, result.opt, result.reads) == (0, True, 0, ["busy"])
    assert result.controller.step({"busy": 1})["start"] == 0
    result.controller.write(path := tmp_path / "controller.v")
    assert "// Observed: busy; full" in path.read_text()
    clock = ".clk(clk), .rst(rst), " if result.memory_bits else ""
    bench = f"""module bench; reg clk = 0, rst = 1; integer at, done_count = 0, broken = 0;
      buffer plant(clk, rst, 1'b0, push, start, at[15:0], 16'd777, full, busy, done, );
      buffer_controller control({clock}.busy(busy), .full(full), .push(push), .start(start));
      initial begin for (at = 0; at < 400; at = at + 1) begin
        #1 clk = 1; #1 clk = 0; rst = 0; if (at % 13 == 5) plant.state[at[0]] = !plant.state[at[0]];
        #1 done_count = done_count + done; broken = broken + (start && busy);
      end $display("%0d %0d", done_count > 40, broken); end endmodule"""
    assert simulate(source, path, bench) == ["1 0"]


def test_a_hidden_count_that_nothing_upsets_is_copied():
    plant = bs.Circuit()
    level, push, pop = plant.register("level", 12), plant.control("push"), plant.input("pop")
    plant.next(level, level + push - (pop & (level != 0)))
    result = bs.synthesize(plant, None, CALM, must=push == (level < 3000), observe=pop)
    assert (result.radius, result.memory_bits, result.reads) == (0, 12, ["pop"])
    assert sum(result.controller.step({"pop": 0})["push"] for _ in range(3100)) == 3000


def test_a_constant_controller_need_not_follow_a_hidden_timer():
    plant = bs.Circuit()
    left, done, tick = plant.register("left", 24), plant.register("done"), plant.input("tick")
    plant.next(left, bs.mux(left != 0, left - tick, plant.control("go") * 10**7))
    plant.next(done, left == 1)
    result = bs.synthesize(plant, bs.Buchi(done), CALM, assume_often=tick, observe=done)
    assert (result.radius, result.reads, result.controller.step({})) == (0, [], {"go": 1})


def mirror():
    """The controller should copy `x` into `y`. `echo` is x one step late."""
    plant = bs.Circuit("mirror")
    x, y, echo = (plant.register(name) for name in ("x", "y", "echo"))
    plant.next(x, ~x), plant.next(y, plant.control("copy")), plant.next(echo, x)
    plant.output("odd", x ^ y), plant.output("loop", plant["copy"] ^ x)
    return plant, bs.Always(x == y), bs.Upsets(1, protect="y")


def test_it_says_which_signal_would_help():
    plant, goal, _ = mirror()
    upsets = bs.Upsets(1, protect=["y", "echo"])
    asked = {"spacing": 4, "least": "recovery"}
    assert bs.synthesize(plant, goal, upsets, **asked, observe=["odd"]).recovery == 1
    late = bs.synthesize(plant, goal, upsets, **asked, observe="echo")
    assert (late.recovery, late.optimal) == (2, True)
    assert "observing 'odd' as well would give recovery 1" in late.cautions[-1]
    blind = bs.synthesize(plant, goal, upsets, spacing=4, max_recovery=2, observe=[])
    assert blind.realizable is False and blind.optimal
    assert "can win; observing 'odd' as well would give radius 1" in blind.reason


def test_a_moore_controller_sees_outputs_of_the_state_in_time():
    plant, goal, upsets = mirror()
    asked = {"spacing": 4, "max_recovery": 1, "moore": True}
    result = bs.synthesize(plant, goal, upsets, **asked, observe=["odd", "y"])
    assert result.radius == 1 and result.controller.table()


@pytest.mark.parametrize("name", ["copy", "loop"])
def test_what_follows_the_controls_cannot_be_observed(name):
    with pytest.raises(bs.InputError, match=f"'{name}', which depends on the controls"):
        bs.synthesize(*mirror(), observe=name)
    ports = bs.synthesize(*mirror(), observe="*").controller.netlist().inputs
    assert {*ports} == {"x", "y", "echo", "odd"}


def test_what_is_not_proved_is_undecided(tmp_path):
    """`x` equals its copy from some step on only if that is guessed, and no count shows it."""
    (path := tmp_path / "guess.v").write_text(
        "module guess(input clk, i, c); reg x = 0, y = 0;"
        "always @(posedge clk) {x, y} <= {i, c}; endmodule"
    )
    asked = "synth", path, "--control", "c", "--upsets", "0", "--json", "--observe", "x"
    open_ = run(*asked, "--persist", "x == y")
    assert (open_.status, *open_.json("realizable", "optimal")) == (3, None, False)
    assert "observing 'i' as well would give radius 0" in open_.json()["reason"]
    lost = run(*asked, "--buchi", "x == y")
    assert (lost.status, *lost.json("realizable", "optimal")) == (1, False, True)
    won = run(*asked, "--observe", "i", "--persist", "x == y")
    assert (won.status, *won.json("radius", "reads")) == (0, 0, ["i"])
