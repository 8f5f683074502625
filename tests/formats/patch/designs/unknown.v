// An `x` in the unused codes, an ascending vector, an initial block and an array.
module top (input clk, input go, input [1:0] d, output [1:0] y);
  reg [0:2] s;
  reg [1:0] words [0:1];
  initial s = 3'b001;
  initial begin words[0] = 0; words[1] = 0; end
  assign y = words[go];
  always @(posedge clk) begin
    if (s == 3'b100) words[go] <= d;
    case (s)
      3'b001: s <= go ? 3'b010 : 3'b001;
      3'b010: s <= 3'b100;
      3'b100: s <= 3'b001;
      default: s <= 3'bxxx;
    endcase
  end
endmodule
