"""Nets that nothing drives, always or at times."""

from itertools import product

import pytest

import bddsynth as bs
from tests.cli.running import run
from tests.formats.verilog_support import step
from tests.model.support import refusal

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

SPARE = """module m(input clk, rst, output reg q, output [1:0] spare);
    always @(posedge clk) q <= !rst && !NEXT; endmodule"""
BUS = """module m(input clk, s, t, a, b, output reg q);
    wire w;
    assign w = s ? a : 1'bz;
    assign w = SECOND;
    always @(posedge clk) q <= w;
endmodule"""


def test_an_output_with_no_driver_is_x_unless_it_is_read(read_verilog, tmp_path):
    assert "'spare[0]' is read but never" in refusal(
        read_verilog, SPARE.replace("NEXT", "spare[0]")
    )
    with pytest.warns(bs.ModelWarning, match="nothing drives the output spare"):
        assert len(read_verilog(SPARE.replace("NEXT", "q")).unknowns) == 2
    flags = "--triplicate", "q", "-o", tmp_path / "hard.v", "--timeout", 60
    assert run("harden", tmp_path / "design.v", *flags).status == 0


def test_a_tristate_bus_inside_is_x_when_it_floats_or_drivers_fight(read_verilog):
    netlist = read_verilog(BUS.replace("SECOND", "t ? b : 1'bz"))
    for s, t, a, b in product((False, True), repeat=4):
        given = {"s": s, "t": t, "a": a, "b": b}
        seen = {step(netlist, given | dict.fromkeys(netlist.unknowns, x))[1]["q"] for x in (0, 1)}
        assert seen == ({value for on, value in ((s, a), (t, b)) if on} or {False, True})
    assert "several drivers" in refusal(read_verilog, BUS.replace("SECOND", "b"))
