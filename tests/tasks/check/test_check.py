"""`check` on circuits whose answers are known."""

import csv
import dataclasses
import json
import math
import shutil
import subprocess
from contextlib import nullcontext
from pathlib import Path

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.reachability import paths
from bddsynth.engines.bdd.reachability.machine import Machine
from bddsynth.engines.bdd.upsets.legal import pose_circuit
from tests.icarus import simulate

MODELS = Path(__file__).parents[3] / "models"
needs_yosys = pytest.mark.skipif(not shutil.which("yosys"), reason="needs Yosys")
LOCKS = ("locks_up", None)


def model(name, **options):
    return bs.load(MODELS / f"{name}.v", **options)


def verdicts(result):
    return [(flip.verdict, flip.cycles) for flip in result.upsets.values()]


def recovering(*cycles):
    return [("recovers", count) for count in cycles]


def counter(bits, last):
    circuit = bs.Circuit("counter")
    q = circuit.register("q", bits)
    circuit.next(q, bs.mux(q == last, 0, q + 1))
    return circuit


@pytest.mark.parametrize(
    ("name", "legal", "flips", "radius", "spacing"),
    [
        ("johnson", 8, [LOCKS] * 4, 1, None),
        ("lfsr", 15, [LOCKS] * 4, 1, None),
        ("ring", 4, [LOCKS] * 4, 3, None),
        ("ring_healing", 4, recovering(3, 3, 2, 1), 3, 3),
        ("toggle_voted", 2, recovering(1, 1, 1), 1, 2),
        ("toggle_unvoted", 2, [LOCKS] * 3, 1, None),
        ("counter5", 5, recovering(3, 2, 3), 1, 3),
        ("fsm_default", 5, recovering(1, 1, 1), 0, 1),
    ],
)
def test_bundled_models(name, legal, flips, radius, spacing):
    result = bs.check(model(name))
    assert (result.legal_states, verdicts(result)) == (legal, flips)
    assert (result.radius, result.spacing, result.passed) == (radius, spacing, LOCKS not in flips)


@needs_yosys
def test_recoding_loses_the_default_branch(tmp_path):
    shutil.copy(MODELS / "fsm_default.v", tmp_path)
    script = "read_verilog fsm_default.v; synth; write_verilog recoded.v"
    subprocess.run(["yosys", "-q", "-p", script], cwd=tmp_path, check=True)
    result = bs.check(bs.load(tmp_path / "recoded.v"))
    assert (result.legal_states, verdicts(result)) == (5, [LOCKS] * 5)


@needs_yosys
def test_flip_flops_that_share_an_input_stay_three(tmp_path):
    (tmp_path / "three.v").write_text(
        "module three(input clk, input d, output y); reg a = 0, b = 0, c = 0;\n"
        "always @(posedge clk) {a, b, c} <= {3{d}}; assign y = a & b | a & c | b & c; endmodule"
    )
    result = bs.check(bs.load(tmp_path / "three.v"), outputs=True)
    assert result.upsets == dict.fromkeys("abc", bs.Flip("recovers", 1, None, "unaffected", 0))


@needs_yosys
def test_a_guard_that_needs_its_enable():
    plant = model("lfsr_guarded")
    assert verdicts(bs.check(plant)) == [("needs_input", None)] * 4
    assert verdicts(bs.check(plant, assume_often="en")) == recovering(None) * 4
    assert verdicts(bs.check(plant, assume="en")) == recovering(1) * 4
    assert bs.check(plant).passed and not bs.check(plant, max_recovery=100).passed


@needs_yosys
def test_an_error_state_that_forgets_the_alarm():
    raised = bs.check(model("fsm_alarm"), alarm="alarm", max_recovery=0)
    assert raised.passed and raised.upsets["state[1]"] == bs.Flip("detected", None, 1)
    forgot = bs.check(model("fsm_alarm", parameters={"RAISE_ALARM": 0}), alarm="alarm")
    assert not forgot.passed and forgot.upsets["state[1]"] == bs.Flip(*LOCKS)
    assert forgot.upsets["alarm"] == bs.Flip("detected", None, 0)


@needs_yosys
@pytest.mark.parametrize(
    ("name", "bound"), [("johnson", None), ("lfsr_guarded", None), ("fsm_default", 0)]
)
def test_witnesses_replay_on_the_source(name, bound):
    plant = model(name)
    witnesses = bs.check(plant, max_recovery=bound).witnesses
    assert list(witnesses) == list(plant.flip_flops)
    probed = [*plant.flip_flops, *plant.outputs]
    ports = ", ".join(f".{port}({port})" for port in ("clk", "rst", *plant.inputs))
    lines = ["module bench;", *(f"reg {port};" for port in ("clk", "rst", *plant.inputs))]
    lines += [f"{name} dut ({ports});", "initial begin"]
    expected = []
    for witness in witnesses.values():
        lines.append("clk = 0; rst = 1; #1 clk = 1; #1 clk = 0; rst = 0;")
        steps, loop = witness.run.steps, witness.run.loop
        for step in steps + (() if loop is None else steps[loop:] * 2):
            lines += [f"{port} = {step.values[port]:d};" for port in plant.inputs]
            lines += [f"dut.{bit} = ~dut.{bit};" for bit in step.upset]
            probes = ", ".join(f"dut.{signal}" for signal in probed)
            lines.append(f'#1 $display("{"%b" * len(probed)}", {probes}); clk = 1; #1 clk = 0;')
            expected.append("".join(f"{step.values[signal]:d}" for signal in probed))
    assert simulate(MODELS / f"{name}.v", "\n".join([*lines, "end endmodule\n"])) == expected


@needs_yosys
@pytest.mark.parametrize(("unused", "legal"), [(3, 3), (2, 16)])
def test_copies_are_equal_only_if_no_x_can_part_them(tmp_path, unused, legal):
    (tmp_path / "copies.v").write_text(
        "module copies(input clk); reg [1:0] a = 0, b = 0; always @(posedge clk) begin\n"
        f"a <= a == {unused} ? 2'bx : a == 2 ? 0 : a + 1;\n"
        f"b <= b == {unused} ? 2'bx : b == 2 ? 0 : b + 1; end endmodule"
    )
    assert bs.check(bs.load(tmp_path / "copies.v"), verdicts_only=True).legal_states == legal


def test_a_count_too_long_to_step_through():
    last = 3 * 10**7
    result = bs.check(counter(25, last), max_recovery=10**6)
    assert (result.legal_states, result.radius) == (last + 1, 1)
    # Setting a bit that `last` lacks gives a value past it, from which the count must wrap.
    assert result.upsets["q[0]"] == bs.Flip("recovers", 2**25 - last - 1)
    assert result.spacing == 2**21 + 1  # clearing bit 21 undoes that many cycles
    assert not result.witnesses["q[0]"].from_start


@pytest.mark.parametrize("head_start", [-math.inf, math.inf], ids=["stopwatch", "strides"])
def test_a_count_that_is_reloaded_from_an_input(monkeypatch, head_start):
    monkeypatch.setattr(paths, "_HEAD_START", head_start)
    circuit = bs.Circuit("baud")
    wait, left = circuit.register("wait", 8), circuit.register("left", 3)
    period, start = circuit.input("period", 8), circuit.input("start")
    circuit.next(wait, bs.mux(wait != 0, wait - 1, bs.mux(left != 0, period, 0)))
    circuit.next(left, bs.mux(wait != 0, left, bs.mux(left != 0, left - 1, bs.mux(start, 2, 0))))
    upsets = bs.check(circuit, verdicts_only=True).upsets
    # `left` goes from 2 to 6, or from 1 to 3, and is legal again at 2 with nothing to wait.
    assert upsets["left[2]"] == bs.Flip("recovers", 1 + 3 * 256 + 255)
    assert upsets["left[1]"] == bs.Flip("recovers", 256 + 255)


def test_the_users_own_goal():
    plant = counter(3, 4)
    lost = bs.check(plant, bs.Always("q != 4"))
    assert (lost.radius, lost.failures) == (None, ("the goal is lost even with no upset",))
    assert len(lost.counterexample.steps) == 5
    assert bs.check(plant, bs.Always("q <= 4"), max_radius=1).passed
    missed = bs.check(plant, bs.Always("q <= 4"), max_radius=0)
    assert missed.failures == ("the radius is 1, above 0",)
    assert missed.counterexample.steps[-1].upset


def test_distances_that_are_vast_or_infinite():
    assert bs.check(counter(3, 4), metric=bs.Hamming({"q": 10**4, "q[0]": 1})).radius == 10**4
    apart = bs.Distances({0: {1: 1}})
    unasked = bs.check(counter(3, 4), metric=apart)
    assert (unasked.radius, unasked.passed) == (None, True)
    assert not bs.check(counter(3, 4), metric=apart, max_radius=5).passed


def test_a_detected_flip_is_not_slow():
    # Setting q[2] gives 5, 6 or 7, which last 3, 2 and 1 cycles. Only 5 raises the alarm.
    result = bs.check(counter(3, 4), None, bs.Upsets(1, "q[0]"), alarm="q == 5", max_recovery=2)
    assert result.passed and result.upsets["q[2]"] == bs.Flip("recovers", 2)
    assert bs.harden(counter(3, 4), alarm="q == 5", max_recovery=2).protect == ()


def test_a_detected_flip_may_leave_outputs_wrong():
    circuit = bs.Circuit("parity")
    q, parity = circuit.register("q"), circuit.register("parity")
    data, write = circuit.input("data"), circuit.input("write")
    for bit in q, parity:
        circuit.next(bit, bs.mux(write, data, bit))
    result = bs.check(circuit, outputs="q", alarm="q != parity", max_recovery=1)
    assert result.passed and result.upsets["q"].outputs == "can_stay_wrong"


def test_a_counter_split_by_hardening():
    plant, last = counter(25, 3 * 10**7), 3 * 10**7
    hardened = bs.harden(plant, max_recovery=2**25 - last - 2**14)
    assert 0 < len(hardened.protect) < 25
    before, after = (bs.check(p, verdicts_only=True).upsets for p in (plant, hardened.netlist()))
    voted = bs.Flip("recovers", 1)
    assert after == {name: before.get(name, voted) for name in after}
    [registers] = Machine(pose_circuit(hardened.netlist()).netlist).moves.counters
    assert [len(bits) for bits in registers] == [25] * 3


def test_protected_flip_flops_get_no_verdict():
    assert list(bs.check(counter(3, 4), None, bs.Upsets(1, "q[2]")).upsets) == ["q[0]", "q[1]"]
    calm = bs.check(counter(3, 4), None, bs.Upsets(0))
    assert (calm.upsets, calm.radius, calm.spacing) == ({}, 0, 1)


def test_assumptions_that_hide_something_are_pointed_out():
    circuit = bs.Circuit("stuck")
    q = circuit.register("q")
    circuit.next(q, q)
    with pytest.warns(bs.ModelWarning, match="after a flip of q, .* break the assumptions"):
        assert bs.check(circuit, assume="!q").passed
    with pytest.warns(bs.ModelWarning, match="after a flip of q, .* break the assumptions"):
        assert bs.harden(circuit, assume="!q").protect == ()
    with pytest.warns(bs.ModelWarning, match="no endless run meets the assumptions"):
        bs.check(counter(2, 3), assume="q != 2")
    with pytest.warns(bs.ModelWarning, match="the alarm can be raised with no upset"):
        bs.check(counter(2, 3), alarm="q == 2")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"only": "p"}, "no flip-flop named 'p'"),
        ({"outputs": True}, "has no outputs to compare"),
        ({"max_recovery": -1}, "a whole number of cycles"),
        ({"max_radius": 1, "verdicts_only": True}, "needs more than the verdicts"),
    ],
)
def test_bad_questions(options, message):
    with pytest.raises(bs.InputError, match=message):
        bs.check(counter(2, 3), **options)


def test_iscas89(data):
    def rows(name):
        with open(data / "iscas89" / name) as file:
            return list(csv.DictReader(file, delimiter="\t"))

    upsets = rows("expected_upsets.tsv")
    for row in rows("expected.tsv"):
        name = row.pop("circuit")
        with pytest.warns(bs.ModelWarning) if name == "s400" else nullcontext():
            result = bs.check(bs.load(data / "iscas89" / "bench" / f"{name}.bench"))
        assert {key: str(getattr(result, key)) for key in row} == row, name
        assert result.upsets == {
            r["flip_flop"]: bs.Flip(r["verdict"], int(c) if (c := r["cycles"]).isdigit() else None)
            for r in upsets
            if r["circuit"] == name
        }, name
    deep = bs.check(bs.load(data / "iscas89" / "bench" / "s838.1.bench"))
    assert (deep.legal_states, deep.radius, deep.spacing) == (2**32, 0, 1)


def test_a_result_is_a_plain_dataclass():
    result = bs.check(counter(3, 4), max_recovery=2)
    data = json.loads(json.dumps(dataclasses.asdict(result)))
    assert data["upsets"]["q[1]"]["cycles"] == 2 and type(result.witnesses) is dict
    assert dataclasses.replace(result, failures=()).passed
