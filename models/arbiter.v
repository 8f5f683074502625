// A round-robin bus arbiter for four masters. A token moves round a ring, one place a cycle, and
// the master that has it is granted the bus if it is waiting. A controller decides two things:
// whether any grant is made in this cycle, and what enters the ring. The usual answer is
// `allow = 1` and `inject = token[3]`. Then one upset doubles the token, and two masters drive the
// bus at once; or it loses the token, and all of them starve.
module arbiter(input clk, input rst, input [3:0] request, input allow, input inject,
               output [3:0] grant, output clash, output one_token, output [3:0] served);
  reg [3:0] token, waiting;

  assign grant = allow ? token & waiting : 4'b0;
  assign clash = |(grant & (grant - 4'd1));
  assign one_token = token != 0 && (token & (token - 4'd1)) == 0;
  assign served = ~waiting;

  always @(posedge clk)
    if (rst) begin
      token <= 4'b0001;
      waiting <= 4'b0;
    end else begin
      token <= {token[2:0], inject};
      waiting <= (waiting | request) & ~grant;
    end
endmodule
