// A small timer that drives the output, beside a multiplier that it steers and never reads.
module pulses(input clk, rst, start, input [31:0] a, output busy);
  reg [5:0] left;
  reg [31:0] product;
  assign busy = left != 0;
  always @(posedge clk)
    if (rst) {left, product} <= {6'd0, 32'd1};
    else begin
      left <= start ? 6'd40 : left - busy;
      if (busy) product <= product * a + 1;
    end
endmodule
