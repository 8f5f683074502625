// A one-hot machine that steers a multiplier and reads it, so that no closed part holds it.
module sequencer(input clk, rst, go, input [31:0] a, output reg [31:0] product, output done);
  reg [3:0] state;
  reg [31:0] factor;
  assign done = state[3];
  always @(posedge clk)
    if (rst) {state, product, factor} <= {4'b0001, 32'd1, 32'd0};
    else case (state)
      4'b0001: if (go) {state, product, factor} <= {4'b0010, a | 32'd1, a};
      4'b0010: {state, product} <= {4'b0100, product * factor};
      4'b0100: state <= product[31] ^ product[17] ? 4'b1000 : 4'b0010;
      4'b1000: if (!go) state <= 4'b0001;
    endcase
endmodule
