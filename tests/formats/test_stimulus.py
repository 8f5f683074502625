"""Reading a test bench's inputs from a value change dump."""

from dataclasses import replace

import pytest

import bddsynth as bs
from bddsynth.formats.stimulus import read
from bddsynth.model.netlist import Clock, Reset

HEADER = """$timescale 1 fs $end
$scope module bench $end $var reg 1 ! clk $end $var reg 1 ? go $end
$scope module dut $end
$var wire 1 ! clk $end $var wire 1 " go $end $var wire 3 # d[0:2] $end $var wire 1 r rst $end
$upscope $end $upscope $end $enddefinitions $end
"""


def cycles(tmp_path, text, **fields):
    circuit = bs.Circuit("dut")
    circuit.input("Go"), circuit.input("d", 3), circuit.input("other")
    plant = circuit.netlist()
    plant = replace(plant, **{"unknowns": frozenset(["other"])} | fields)
    (tmp_path / "bench.vcd").write_text(text)
    found = read(tmp_path / "bench.vcd", plant, plant.inputs)
    named = {lit: name for name, lit in plant.inputs.items()}
    return [high and sorted(map(named.get, high)) for high in found.cycles]


def test_values_are_those_just_before_the_edge(tmp_path):
    changes = (
        '#0 $dumpvars 0! U" bUUU # 1r 1? $end #1 1! 0r H" #2 0! b1 # #3 b100 # 1! #4 0! 0" #5 1!'
    )
    resets = (Reset("rst", 0, True),)
    assert cycles(tmp_path, HEADER + changes, resets=resets) == [None, ["Go", "d[2]"], ["d[0]"]]
    falling = cycles(tmp_path, HEADER + changes, clock=Clock("clk", rising=False))
    assert falling == [["Go"], ["Go", "d[0]"]]


def test_each_of_several_clocks_ticks_by_itself(tmp_path):
    clocks = Clock("clk", tick="other"), Clock("Go", tick="Go")
    changes = '#0 0! 0" b0 # #1 1! #2 0! 1" #3 0" #4 1! 1"'
    found = cycles(tmp_path, HEADER + changes, clocks=clocks)
    assert found == [["other"], ["Go"], ["Go", "other"]]


def test_an_input_that_is_missing_is_pointed_out(tmp_path):
    with pytest.warns(bs.ModelWarning, match="has no 'other', which gets random values"):
        cycles(tmp_path, HEADER + '#0 0! 1" #1 1!', unknowns=frozenset())


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("module top;", "vcd:1: this is no VCD file"),
        ("$scope module a $end\n$var wire x ! a $end", "vcd:2: expected '.var"),
        ("$date today $end", "ends before"),
        ("$var wire 1 ! a $end $enddefinitions $end", "no scope has any input of 'dut'"),
        (HEADER.replace("clk", "tick"), "the clock 'clk' is needed"),
        (HEADER + "#0 0!", "never ticks"),
        (HEADER + "#0\n?", "vcd:7: expected a time or a value"),
    ],
)
def test_bad_files(tmp_path, text, message):
    with pytest.raises(bs.InputError, match=message):
        cycles(tmp_path, text)
