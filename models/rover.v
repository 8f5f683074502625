// The rover of rover.py. It must drive from (0, 4) to its base at (14, 4); the short way runs
// along a cliff. `heading` and `fast` are the controls.
module rover (
    input clk,
    input [1:0] heading,  // east, south, west, north
    input fast,           // drive two cells, not one
    output home
);
  reg [3:0] x = 0;
  reg [2:0] y = 4;

  // The next cell on the heading, unless the rover is over the cliff or at the edge of the map.
  function [6:0] drive(input [6:0] from, input [1:0] way);
    reg [3:0] x;
    reg [2:0] y;
    begin
      {x, y} = from;
      if (!(y == 5 && x >= 2 && x <= 11 || y == 6 && x >= 1 && x <= 12 || y == 7))
        case (way)
          0: x = x + (x != 15);
          1: y = y + (y != 7);
          2: x = x - (x != 0);
          3: y = y - (y != 0);
        endcase
      drive = {x, y};
    end
  endfunction

  wire [6:0] near = drive({x, y}, heading);
  always @(posedge clk) {x, y} <= fast ? drive(near, heading) : near;
  assign home = x == 14 && y == 4;
endmodule
