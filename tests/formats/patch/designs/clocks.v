// A counter that hangs, on the second of two clocks.
module top (input fast, input slow, input rst, input go, output reg seen, output last);
  reg [1:0] at;
  assign last = at == 2;
  always @(posedge fast) if (rst) seen <= 0; else seen <= go;
  always @(posedge slow)
    if (rst || last) at <= 0;
    else if (seen && at != 3) at <= at + 2'd1;
endmodule
