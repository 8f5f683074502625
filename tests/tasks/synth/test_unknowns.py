"""An `x` in the plant stops synthesis only where an answer depends on it."""

import pytest

import bddsynth as bs

MASKED = """module idx3(input clk, input rst, input [1:0] pick, output done);
  reg [2:0] served; wire [2:0] cost = 3'b111;
  always @(posedge clk) if (rst) served <= 0; else if (pick < 3 && cost[pick]) served[pick] <= 1'b1;
  assign done = &served;
endmodule
"""
AVOIDABLE = MASKED.replace("pick < 3 && cost[pick]) served[pick]", "cost[pick]) served[pick % 3]")
UNREACHABLE = """module steps(input clk, input rst, input pick, output done);
  reg [1:0] s;
  always @(posedge clk) if (rst) s <= 0; else case (s)
    0: s <= pick; 1: s <= 2; 2: s <= 0; default: s <= 2'bx;
  endcase
  assign done = s == 2;
endmodule
"""
GUESSED = """module guess(input clk, input rst, input pick, output reg done);
  wire coin = 1'bx;
  always @(posedge clk) if (rst) done <= 0; else done <= pick ? coin : !coin;
endmodule
"""


def loaded(tmp_path, text):
    (tmp_path / "plant.v").write_text(text)
    plant = bs.load(tmp_path / "plant.v", controls="pick")
    assert plant.unknowns or text == MASKED  # which the reader may see through by itself
    return plant


@pytest.mark.parametrize("engine", ["bdd", "explicit"])
@pytest.mark.parametrize(
    ("text", "upsets", "radius"),
    [(MASKED, 0, 0), (MASKED, 1, 3), (AVOIDABLE, 0, 0), (UNREACHABLE, 0, 0)],
    ids=["masked", "masked, with upsets", "avoidable", "unreachable"],
)
def test_an_x_that_need_not_matter(tmp_path, engine, text, upsets, radius):
    plant, goal = loaded(tmp_path, text), (bs.Reach("done"), bs.Upsets(upsets))
    result = bs.synthesize(plant, *goal, engine=engine)
    assert (result.radius, result.memory_bits) == (radius, 0)
    result.controller.write(tmp_path / "controller.v")
    assert bs.verify(plant, bs.load(tmp_path / "controller.v"), *goal).radius == radius


def test_an_x_that_a_controller_would_have_to_read(tmp_path):
    with pytest.raises(bs.InputError, match="which a controller could not read"):
        bs.synthesize(loaded(tmp_path, GUESSED), bs.Reach("done"), bs.Upsets(0))
