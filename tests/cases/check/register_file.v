// 32 words of 32 bits that reset to 0. Every state is legal.
module register_file(input clk, rst, we, input [4:0] wa, ra, input [31:0] d, output [31:0] y);
  reg [31:0] word [0:31];
  integer i;
  always @(posedge clk)
    if (rst) for (i = 0; i < 32; i = i + 1) word[i] <= 0;
    else if (we) word[wa] <= d;
  assign y = word[ra];
endmodule
