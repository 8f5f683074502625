// An APB requester. The only rule for a completer is to answer.
module world (input clk, rst, output broken, done, right, wrong, alarm, output [255:0] seen);
  reg sel, enable, write, clean;
  reg [1:0] place;
  reg [3:0] trusted;
  reg [31:0] wdata, value[0:3];
  wire ready, error;
  wire [31:0] rdata;
  `DUT #(.WAIT_WRITE(2), .WAIT_READ(3)) dut (
      !rst, clk, {28'b0, place, 2'b0}, write, sel, enable, wdata, rdata, ready, error `ALARM);
  assign seen = {rdata, ready, error};

  assign broken = ^{ready, error} === 1'bx;
  assign done = enable && ready;
  wire judged = done && !error && !write && clean && trusted[place];
  assign right = judged && rdata === value[place];
  assign wrong = judged && !right;

  always @(posedge clk)
    if (rst) {sel, enable, trusted} <= 0;
    else begin
      if (!sel) begin
        {sel, write, place} <= $random;
        {wdata, clean} <= {$random, 1'b1};
      end else if (!done) enable <= 1;
      else begin
        {sel, enable} <= 0;
        if (write) {value[place], trusted[place]} <= {wdata, clean && !error};
      end
      if (alarm === 1) {trusted, clean} <= 0;
    end
endmodule
