// A 64 x 8 FIFO with a free-running read register and an output register. 14 flip-flops are pointers.
module small_fifo(input clk, rst, push, pop, input [7:0] d, output reg [7:0] y);
  reg [7:0] slot [0:63];
  reg [7:0] head;
  reg [6:0] wp, rp;
  wire full = wp == (rp ^ 7'd64), empty = wp == rp;
  always @(posedge clk) begin
    if (push && !full) slot[wp[5:0]] <= d;
    if (pop) {y, head} <= {head, slot[rp[5:0]]};
    if (rst) {wp, rp} <= 0;
    else begin
      if (push && !full) wp <= wp + 1;
      if (pop && !empty) rp <= rp + 1;
    end
  end
endmodule
