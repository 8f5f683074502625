"""Plant and controller as the user will join them, with Icarus as the judge."""

import shutil
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.tasks.hardware import joining
from tests.cli.running import ROOT, run
from tests.icarus import simulate
from tests.random_plants import judge

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")


@pytest.fixture(autouse=True)
def _cases(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/cases/joining", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def icarus(*files):
    return simulate(*map(Path, files), standard="2012")


def synth(plant, *flags):
    return run("synth", plant, *flags, "-o", "ctl.v", "--json")


def test_distances_are_those_of_the_wires():
    ran = synth("sync_reset.v", "--control", "u", "--buchi", "a", "--buchi", "b", "--spacing", 3)
    # Each flip of `up` clears q to 2, and two cycles do not bring it within one bit of 4.
    assert ran.json("radius") == (2,)
    bench = Path("sync_reset_tb.v").read_text()
    within_two = bench.replace("q != 2 && q != 3", "q != 2 && q != 6")  # of 5; all but 3 are of 4
    Path("tb.v").write_text(within_two)
    assert int(icarus("sync_reset.v", "ctl.v", "tb.v")[0].split()[-3]) > 50
    flags = "--buchi", "a", "--buchi", "b", "--spacing", 3, "--json"
    assert run("verify", "sync_reset.v", "--controller", "ctl.v", *flags).json()["passed"]


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
def test_a_goal_reads_the_wire_and_not_the_stored_bit(engine):
    plant = bs.load("sync_reset.v", controls="u")
    asked = bs.Always("up || q == 2"), bs.Upsets(1)
    assert bs.synthesize(plant, *asked, engine=engine).radius == 0
    assert bs.verify(plant, {"u": 1}, *asked, engine=engine).radius == 0
    assert bs.synthesize(plant, bs.Buchi("q == 4"), spacing=3, engine=engine).radius == 2
    assert bs.simulate(plant, {"u": 1}, upsets={3: "up"}, cycles=5)["q"] == [2, 2, 3, 2, 2]


def test_a_controller_that_would_clear_what_it_reads_is_refused():
    goal = "--buchi", "q == 4", "--buchi", "lap", "--upsets", 0
    ran = synth("async_control.v", "--control", "clr", *goal)
    assert ran.status == 2 and "q is reset asynchronously by 'clr'" in ran.err
    ran = run("verify", "async_control.v", "--drive", "clr=q[2]", *goal)
    assert ran.status == 2 and "combinational loop" in ran.err
    assert synth("async_control.v", "--control", "clr", *goal[2:]).json("radius") == (0,)


def test_what_the_controls_move_in_reset_is_named():
    controls = "--control", "up", "--control", "down"
    goal = "--must", "pos <= 2", "--buchi", "log == 2", "--upsets", 0
    (cautions,) = synth("moves_in_reset.v", *controls, *goal).json("cautions")
    assert [it for it in cautions if it.startswith("pos moves while reset is held")]
    assert "Caution: pos moves" in Path("ctl.v").read_text()
    assert " 0 of 100" in icarus("moves_in_reset.v", "ctl.v", "moves_in_reset_tb.v")[1]
    assert run("verify", "moves_in_reset.v", "--controller", "ctl.v", *goal).status == 1
    still = "--drive", "up=0", "--drive", "down=0", "--always", "pos == 0", "--upsets", 0
    assert run("verify", "moves_in_reset.v", *still).status == 0


def test_a_free_running_register_is_part_of_the_start():
    Path("beat.v").write_text(
        """module beat(input clk, rst, go, output reg [1:0] t = 0, output reg [1:0] n);
          always @(posedge clk) t <= t == 2 ? 0 : t + 1;
          always @(posedge clk) if (rst) n <= 0; else n <= go ? (n == 2 ? 0 : n + 1) : n;
        endmodule"""
    )
    plant, calm = bs.load("beat.v", controls="go"), bs.Upsets(0)
    assert not bs.synthesize(plant, bs.Always("t == n"), calm).realizable
    assert not bs.verify(plant, {"go": 1}, bs.Always("t == n"), calm).passed
    assert bs.synthesize(plant, bs.Persist("t == n"), calm).radius == 0
    assert bs.verify(plant, {"go": 1}, bs.Always("t != 3"), calm).passed
    assert {bs.simulate(plant, seed=seed, cycles=1)["t"][0] for seed in range(12)} == {0, 1, 2}
    assert any("t can change during reset" in it for it in bs.check(bs.load("beat.v")).cautions)


def test_a_register_with_no_reset_is_not_read_or_is_named():
    flags = "--control", "up", "--buchi", "a", "--buchi", "b", "--assume", "d == 1"
    (cautions,) = synth("unreset_data.v", *flags, "--protect", "valid").json("cautions")
    named = any(it.startswith("the controller reads data") for it in cautions)
    assert named == ("x" in icarus("unreset_data.v", "ctl.v", "unreset_data_tb.v")[0])


def test_a_controller_on_another_clock_is_refused():
    flags = "--controller", "own_clock_ctl.v", "--must", "!(on && lit)", "--upsets", 0
    ran = run("verify", "own_clock_plant.v", *flags)
    assert ran.status == 2 and "clocked by 'slow'" in ran.err
    assert not icarus(*Path().glob("own_clock_*.v"))[0].endswith(" 0")


def test_the_two_are_reset_together():
    flags = "--controller", "samples_ctl.v", "--reach", "running", "--upsets", 0
    assert run("verify", "samples_plant.v", *flags).status == 1
    assert icarus(*Path().glob("samples_*.v")) == ["running: 0"]
    plant = bs.load("samples_plant.v", controls="start")
    assert set(bs.simulate(plant, bs.load("samples_ctl.v"))["running"]) == {0}


def test_python_joins_ports_as_the_command_does():
    plant, asked = bs.load("order_plant.v", controls="up"), (bs.Reach("q == 4"), bs.Upsets(0))
    flags = "--reach", "q == 4", "--upsets", 0
    mine = bs.load("order_ctl.v")
    assert run("verify", "order_plant.v", "--controller", "order_ctl.v", *flags).status == 1
    assert not bs.verify(plant, mine, *asked).passed
    seen = icarus("order_plant.v", "order_ctl.v", "order_tb.v")[0].split()
    assert bs.simulate(plant, mine, cycles=7)["q"] == list(map(int, seen))
    assert run("verify", "order_plant.v", "--controller", "polarity_ctl.v", *flags).status == 2
    with pytest.raises(bs.InputError, match="'rst' is an asynchronous reset, active low"):
        bs.verify(plant, bs.load("polarity_ctl.v"), *asked)


@pytest.mark.parametrize(
    ("table", "cause"),
    [("extra_column", "'alternative' holds numbers"), ("column_per_control", "'control a' may be")],
)
def test_a_table_that_reads_two_ways_is_refused(table, cause):
    flags = "--control", "a", "--control", "b", "--always", "!q", "--upsets", 0
    ran = run("verify", "table_plant.v", *flags, "--table", f"table_{table}.csv")
    assert ran.status == 2 and cause in ran.err


def test_a_signed_position_stays_near():
    controls = "--control", "left", "--control", "right"
    ran = synth("cart.sv", *controls, "--always", "x == 0", "--ball", 1, "--metric", "l1")
    assert ran.json("radius") == (1,)
    assert set(icarus("cart.sv", "ctl.v", "cart_tb.sv")[0].split()) <= {"-1", "0", "1"}


def test_a_file_without_copies_is_verified_under_its_own_condition():
    goal = "--buchi", "q == 0", "--buchi", "q == 5", "--protect", "q"
    Path("line.v").write_text(
        """module line(input clk, rst, up, output reg [2:0] q);
          always @(posedge clk) q <= rst ? 0 : up ? q + (q < 5) : q - (q > 0);
        endmodule"""
    )
    assert synth("line.v", "--control", "up", *goal, "--no-replicate").json("radius") == (0,)
    verify = "verify", "line.v", "--controller", "ctl.v", *goal, "--max-radius", 0
    assert run(*verify).status == 1
    assert run(*verify, "--protect", "phase").status == 0
    assert run(*verify, "--protect", "controller.*").status == 0
    assert "did you mean 'phase'" in run(*verify, "--protect", "phse").err


def test_the_header_states_what_was_proved_and_a_rule_that_upsets_move_is_named():
    design = "self_watching.v", "-P", "W=4", "-P", "DEAD=5", "--control", "hi", "--control", "lo"
    ran = synth(*design, "--must", "ok", "--must", "eager", "--protect", "was_hi")
    (caution,) = ran.json("cautions")[0]
    assert caution.startswith("only the hard rules read off,") and "--rules" in caution
    header = Path("ctl.v").read_text().splitlines()[:3]
    assert header[1:] == [
        "// Hard rules: ok; eager",
        "// Disturbance: up to 1 upset a step, in any flip-flop but was_hi",
    ]


def test_a_goal_on_a_control_is_blamed_for_a_recovery_that_cannot_be():
    flags = "--control", "clear", "--always", "good", "--spacing", 8, "--least", "recovery"
    assert "reads the control 'clear'" in synth("recovery_message.v", *flags).json()["reason"]


def test_a_loop_that_the_wiring_makes_otherwise_is_withheld(monkeypatch):
    monkeypatch.setattr("bddsynth.model.circuit.rewire.wires", lambda *_: {})
    result = bs.synthesize(bs.load("sync_reset.v", controls="u"), bs.Buchi("a", "b"), spacing=3)
    mine = bs.Circuit()
    mine.next(seen := mine.register("seen"), mine.input("q", 3) == 4)
    mine.output("u", seen)
    with pytest.raises(bs.InternalError, match="joined to its plant"):
        joining.started(result._work.work._posed.game, result._plant, mine.netlist())


@pytest.mark.parametrize("seed", range(6))
def test_random_plants_keep_their_figures_in_icarus(seed):
    assert judge(seed) in ("kept", "cautioned", "unrealizable")
