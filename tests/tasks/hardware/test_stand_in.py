"""What we write takes the place of the user's module, or fits beside it."""

import pickle
import re
from pathlib import Path

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.formats.verilog_support import synthesized
from tests.icarus import lint, simulate

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

CASES = Path(__file__).parents[2] / "cases/hardware"


@pytest.fixture
def harden(tmp_path):
    """Harden a case, or Verilog text, to radius 0. The result must be clean under lint."""

    def hardened(source, *flags):
        path = CASES / source
        if "module" in source:
            (path := tmp_path / "design.sv").write_text(source)
        ran = run("harden", path, *(flags or ["--max-radius", 0]), "-o", tmp_path / "hardened.v")
        assert ran.status == 0, ran.err
        assert lint(tmp_path / "hardened.v") == ""
        return tmp_path / "hardened.v"

    return hardened


def test_a_controller_has_the_ranges_of_its_plant(tmp_path):
    asked = [CASES / "ascending.v", "--control", "ack", "--always", "!bad", "--upsets", 0]
    path = tmp_path / "c.v"
    assert run("synth", *asked, "-o", path).status == 0
    bench = [CASES / "ascending.v", CASES / "ascending_tb.v"]
    assert simulate(path, *bench) == ["bad in 0 of 100 cycles"]
    assert lint(path) == ""
    assert run("verify", *asked, "--controller", path).status == 0
    # With the same indices and the ranges turned round, the bits are on other wires.
    path.write_text(path.read_text().replace("[0:1]", "[1:0]"))
    assert simulate(path, *bench) != ["bad in 0 of 100 cycles"]
    assert run("verify", *asked, "--controller", path).status == 1


@pytest.mark.parametrize(
    ("ports", "logic", "status"),
    [
        ("input [5:4] q, req, output [3:2] ack", "ack = q + req", 0),
        ("input [1:0] q, req, output [0:1] ack", "ack = q + req", 0),
        ("input [1:0] q, req, output [1:0] ack", "ack = q - req", 1),
        ("input [2:0] q, req, output [1:0] ack", "ack = q + req", 2),
    ],
)
def test_verify_joins_ports_by_position(tmp_path, ports, logic, status):
    (tmp_path / "c.v").write_text(f"module c({ports}); assign {logic}; endmodule")
    asked = [CASES / "ascending.v", "--always", "!bad", "--upsets", 0]
    assert run("verify", *asked, "--controller", tmp_path / "c.v").status == status


SHUTTLE = """module shuttle(input clk, rst_n, por_n, input signed [4:3] stack, input [7:7] up,
        output reg [1:0] q);
    wire clear_n = rst_n & por_n;
    always @(negedge clk or negedge clear_n)
        if (!clear_n) q <= 0; else q <= up ? q + (q < 3) : q - (q > 0);
endmodule"""


def test_a_controller_has_the_clock_and_resets_of_its_plant(tmp_path):
    (tmp_path / "plant.v").write_text(SHUTTLE)
    plant = bs.load(tmp_path / "plant.v", controls="up")
    asked = bs.Buchi("q == 0", "q == 3"), bs.Upsets(1, protect="q")
    controller = bs.synthesize(plant, *asked).controller
    controller.write(path := tmp_path / "controller.v")
    controller.write(loop := tmp_path / "loop.v", closed_loop=True)
    assert lint(path) == lint(loop) == ""
    assert "input wire signed [4:3] stack" in path.read_text()
    bench = """module bench; reg clk = 1, rst_n = 1, por_n = 0; wire [1:0] q, closed; wire up;
        shuttle plant(clk, rst_n, por_n, 2'b0, up, q);
        shuttle_closed loop(clk, rst_n, por_n, 2'b0, closed);
        shuttle_controller c(.clk(clk), .rst_n(rst_n), .por_n(por_n), .stack(2'b0), .q(q), .up(up));
        task ticks(input [7:0] n); begin
            repeat (n) begin #1 clk = 0; #1 clk = 1; $write("%0d%0d ", q, closed); end $display;
        end endtask
        initial begin
            #1 por_n = 1; ticks(5); #1 rst_n = 0; #1 rst_n = 1;
            ticks(5); #1 por_n = 0; #1 por_n = 1; ticks(5);
        end endmodule"""
    first, *later = simulate(SHUTTLE, path, loop, bench)
    assert "11 22 33" in first and later == [first] * 2
    assert run("verify", tmp_path / "plant.v", "--controller", path, "--buchi", "q == 0",
               "--buchi", "q == 3", "--protect", "q", "--max-radius", 0).status == 0  # fmt: skip


def test_ports_keep_their_order(harden):
    bench = CASES / "port_order_tb.v"
    assert simulate(harden("port_order.v"), bench) == ["00 01 10 00 01 "]


@pytest.mark.parametrize("flags", [[], ["--triplicate", "*"]])
def test_ports_keep_their_names_and_a_synchronised_reset_stays_asynchronous(harden, flags):
    bench = """module bench; reg clk = 0, rst_n = 0; wire [1:0] q; integer n;
        cnt dut(.clk(clk), .rst_n(rst_n), .en(1'b1), .q(q));
        initial for (n = 0; n < 30; n = n + 1) begin
            #1 clk = 1; #1 clk = 0; rst_n = n % 11 != 5; #1 $display(q); rst_n = 1;
        end endmodule"""
    path, original = harden("port_renamed.v", *flags), CASES / "port_renamed.v"
    assert simulate(path, bench) == simulate(original, bench)
    assert bs.load(path).ports == bs.load(original).ports
    assert bs.check(bs.load(path)).passed


def test_a_reset_from_two_ports_stays_asynchronous(harden):
    assert simulate(harden("two_async.v"), CASES / "two_async_tb.v") == ["q = 0 after reset"]


def test_parameters_stay_and_another_value_stops_elaboration(harden, tmp_path):
    path, parent = harden("harden_drops_parameters.v"), CASES / "harden_drops_parameters_parent.v"
    assert simulate(path, parent) == [] and lint(parent, path) == ""
    (other := tmp_path / "other.v").write_text(parent.read_text().replace("W(4)", "W(5)"))
    with pytest.raises(AssertionError, match="the_parameter_W_cannot_be_changed"):
        simulate(path, other)
    assert "the_parameter_W_cannot_be_changed" in lint(other, path)
    with pytest.raises(bs.InputError, match="the_parameter_W_cannot_be_changed"):
        bs.load([path, other])


def test_parameters_of_every_kind_keep_their_order_and_values(harden):
    source = """module m #(parameter A = -3, parameter [3:0] B = 9, parameter NAME = "a b",
            parameter real F = 2.5e6, localparam L = 1, parameter [39:0] C = 40'h80_0000_0001)
            (input clk, output reg [1:0] q = 1);
        always @(posedge clk) q <= {q[0], q[1]}; endmodule"""
    parent = """module parent; wire [1:0] q; m #(-3, 9, "a b", 2.5e6) a(1'b0, q);
        m #(.C(40'h80_0000_0001), .NAME(%s)) b(1'b0, q); endmodule"""
    path = harden(source)
    assert simulate(path, parent % '"a b"') == []
    with pytest.raises(AssertionError, match="the_parameter_NAME_cannot_be_changed"):
        simulate(path, parent % '"a c"')


def test_awkward_ports_are_declared_as_they_were(harden, tmp_path):
    source = """module m(output reg [0:2] q, input signed [-1:-2] list, output [5:5] one, input clk,
            input [0:0] en, unused, output reg [1:0] mixed, input rst_n, output [1:0] chain);
        assign one = 1'b1;
        assign chain[0] = q[0] & en;
        assign chain[1] = chain[0] & list[-1];
        always @(posedge clk) if (!rst_n) q <= 1; else if (en) q <= {q[1:2], q[0]};
        always @(posedge clk) mixed[0] <= q[0];
        always @(posedge clk or negedge rst_n) if (!rst_n) mixed[1] <= 0; else mixed[1] <= q[1];
    endmodule"""
    path = harden(source, "--triplicate", "q[1]")
    assert bs.load(path).ports == bs.load(tmp_path / "design.sv").ports


def test_arrays_structures_and_types_stay_connectable(harden, tmp_path):
    source = """typedef struct packed { logic valid; logic [1:0] data; } item;
        module m #(parameter type T = item, parameter bit F = 1) (input logic clk, rst, input T in,
            input logic [1:0] pair [2], output logic grid [1:0][3:4], output logic [1:0] q [3:2]);
        assign grid = '{'{in.valid, pair[0][0]}, '{q[2][0], F}};
        always_ff @(posedge clk) begin
            q[2] <= rst ? 1 : {q[2][0], q[2][1]};
            q[3] <= rst ? 0 : pair[1] ^ in.data;
        end endmodule"""
    path = harden(source, "--triplicate", "q[2]")
    assert bs.load(path).ports == bs.load(tmp_path / "design.sv").ports
    (parent := tmp_path / "parent.sv").write_text("""module parent(input clk, input [1:0] a [2],
            output grid [1:0][3:4], output [1:0] q [3:2]);
        m #(.T(logic [2:0]), .F(1)) u(clk, 1'b0, 3'b0, a, grid, q); endmodule""")
    assert lint(parent, path) == ""


def test_an_interface_is_said_to_need_a_wrapper(tmp_path):
    (path := tmp_path / "m.sv").write_text("""
        interface bus; logic req, ack; modport target(input req, output ack); endinterface
        module m(input logic clk, bus.target b); always_ff @(posedge clk) b.ack <= b.req; endmodule
    """)
    with pytest.warns(bs.ModelWarning, match="each member of b is written as a port"):
        bs.harden(bs.load(path)).write(tmp_path / "hardened.sv")


def test_black_boxes_are_instantiated_again(tmp_path):
    box = """module delay #(parameter INVERT = 0) (input c, input [0:1] d, output reg [0:1] q);
        always @(posedge c) q <= INVERT ? ~d : d; endmodule"""
    source = """module m(input clk, rst, output reg [1:0] q, output [1:0] late);
        delay #(.INVERT(1)) u(.c(!clk), .d(q), .q(late));
        always @(posedge clk) q <= rst ? 1 : {q[0] & late[1], q[1] | late[0]}; endmodule"""
    bench = """module bench; reg clk = 0, rst = 1; wire [1:0] q, late; m dut(clk, rst, q, late);
        initial repeat (9) begin #1 clk = 1; #1 clk = 0; rst = 0; #1 $display(q, late); end
    endmodule"""
    (tmp_path / "m.v").write_text(f"{box}\n{source}")
    netlist = bs.load(tmp_path / "m.v", blackbox="delay")
    bs.harden(netlist, triplicate="q").write(path := tmp_path / "hardened.v")
    assert simulate(box, path, bench) == simulate(box, source, bench)


def test_a_black_box_keeps_its_parameters_or_is_refused(tmp_path):
    def written(instances):
        (tmp_path / "m.v").write_text(f"""
        module leaf #(parameter A = 1, B = 2) (input a, output y); assign y = a; endmodule
        module m(input clk, output reg q = 0); wire y, z; {instances}
            always @(posedge clk) q <= z; endmodule""")
        netlist = bs.load(tmp_path / "m.v", top="m", blackbox=["leaf", "far"])
        bs.harden(netlist, triplicate="q").write(tmp_path / "hardened.v")
        return (tmp_path / "hardened.v").read_text()

    text = written("leaf #(3) u(q, y); defparam u.B = 5; far #(.K(7)) v(.a(y), .y(z));")
    assert "leaf #(.A(3), .B(5)) u (" in text and "far #(.K(7)) v (" in text
    for far in "far #(7) v(.a(y), .y(z));", "far v(y, z);":
        with pytest.raises(bs.InputError, match="given by position"):
            written(f"leaf u(q, y); {far}")


def test_a_declared_value_stays_though_reset_gives_another(harden):
    source = """module m(input clk, rst, output reg [1:0] q = 2);
        always @(posedge clk) q <= rst ? 1 : {q[0], q[1]}; endmodule"""
    bench = "module b; wire [1:0] q; m dut(1'b0, 1'b0, q); initial #1 $display(q); endmodule"
    assert simulate(harden(source), bench) == ["2"]


def test_only_copies_are_kept_from_optimisation(harden):
    source = """module m(input clk, rst, d, output reg [1:0] q, output reg late, output vote);
        reg a, b, c; assign vote = a & b | a & c | b & c;
        always @(posedge clk) begin
            q <= rst ? 1 : {q[0], q[1]}; late <= !rst & d;
            a <= !rst & (d ^ (a & b | a & c | b & c));
            b <= !rst & (d ^ (b ? a | c : a & c));
            c <= rst ? 0 : d ^ vote;
        end endmodule"""
    text = harden(source, "--triplicate", "q").read_text()
    kept = re.findall(r"\(\* keep =.*\n.*reg (?:\[1:0\] )?(\w+)", text)
    assert sorted(kept) == ["a", "b", "c", "q_a", "q_b", "q_c"]
    assert text.count("(* keep *) always") == 9


@pytest.mark.parametrize("case", ["pragma_name.aag", "pragma_name.v"])
def test_names_stay_text(harden, tmp_path, case):
    text = harden(case).read_text()
    assert not re.search(r"//\s*(synopsys|verilator)|//.*translate_off", text)
    synthesized(text, tmp_path)
    assert len(bs.load(tmp_path / "gates.v").flip_flops) == 3


def test_a_netlist_pickled_by_the_first_release_still_works(tmp_path):
    """It is `bs.load` of port_order.v, made asynchronous."""
    netlist = pickle.loads((CASES / "released.pickle").read_bytes())
    assert {it.verdict for it in bs.check(netlist).upsets.values()} == {"needs_input"}
    result = bs.harden(netlist, max_radius=0)
    for name in ("hardened.v", "hardened.aag"):
        result.write(tmp_path / name)
        assert bs.check(bs.load(tmp_path / name), max_recovery=1).passed
    assert "always @(posedge clk or posedge rst)" in (tmp_path / "hardened.v").read_text()
