// A load that wants each side in turn. A switch that the driver did not close is a broken rule.
module world (input clk, rst, output broken, done, right, wrong, alarm, output [255:0] seen);
  localparam DEAD = 20;
  reg want;
  wire hi, lo;
  integer since_hi, since_lo;
  `DUT #(.DEAD(DEAD)) dut (.clk(clk), .rst(rst), .want(want), .hi(hi), .lo(lo));
  assign seen = {hi, lo};
  assign {done, right, wrong, alarm} = {hi || lo, 3'b0};
  assign broken = hi && (lo || since_lo < DEAD || !`CORE.hi) || lo && (since_hi < DEAD || !`CORE.lo);

  always @(posedge clk) begin
    want <= rst ? 0 : want ^ ($random % 16 == 0);
    since_hi <= rst ? DEAD : hi ? 0 : since_hi + 1;
    since_lo <= rst ? DEAD : lo ? 0 : since_lo + 1;
  end
endmodule
