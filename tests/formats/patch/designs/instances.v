// One module three times, once with other codes, in a generate loop and outside it.
module phase #(parameter LAST = 2) (clk, rst, go, last);
  input clk, rst, go;
  output last;
  reg [2:0] at;
  assign last = at == LAST;
  always @(posedge clk or posedge rst)
    if (rst) at <= 0;
    else if (last) at <= 0;
    else if (go && at < LAST) at <= at + 3'd1;
endmodule

module top (input clk, input rst, input [2:0] go, output [2:0] last);
  genvar i;
  generate for (i = 0; i < 2; i = i + 1) begin : lane
    phase same (clk, rst, go[i], last[i]);
  end endgenerate
  phase #(.LAST(4)) other (clk, rst, go[2], last[2]);
endmodule
