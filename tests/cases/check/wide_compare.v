// Two timers share one programmable 32-bit period, as the two halves of a UART do.
module wide_compare(input clk, rst, we, half, input [31:0] d, output t1, t2);
  reg [31:0] period, n1, n2;
  assign t1 = n1 > period;
  assign t2 = half ? (n2 << 1) > period : n2 > period;
  always @(posedge clk)
    if (rst) {period, n1, n2} <= 0;
    else begin
      if (we) period <= d;
      n1 <= t1 ? 0 : n1 + 1;
      n2 <= t2 ? 0 : n2 + 1;
    end
endmodule
