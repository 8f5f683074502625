// Thirty-two clients that ask at random. A grant that the arbiter did not give is a broken rule.
module world (input clk, rst, output broken, done, right, wrong, alarm, output [255:0] seen);
  reg [31:0] request, asked;
  wire [31:0] grant;
  `DUT #(.PORTS(32), .ARB_TYPE_ROUND_ROBIN(1)) dut (
      .clk(clk), .rst(rst), .request(request), .acknowledge(32'b0), .grant(grant));
  assign seen = grant;
  assign {done, right, wrong, alarm} = {grant != 0, 3'b0};
  assign broken = (grant & grant - 1) !== 0 || (grant & ~(asked & `CORE.grant)) !== 0;

  always @(posedge clk) {request, asked} <= rst ? 0 : {$random, request};
endmodule
