// A source of random bytes, and a sink that expects them in order.
module world (input clk, rst, output broken, done, right, wrong, alarm, output [255:0] seen);
  reg in_valid, out_ready, waits;
  reg [7:0] in_data, queue[0:1023];
  reg [9:0] head, tail, earlier;
  wire in_ready, out_valid;
  wire [9:0] out;
  `DUT #(.DEPTH(16)) dut (
      .clk(clk), .rst(rst), .s_axis_tdata(in_data), .s_axis_tkeep(1'b1), .s_axis_tvalid(in_valid),
      .s_axis_tready(in_ready), .s_axis_tlast(1'b0), .s_axis_tid(8'b0), .s_axis_tdest(8'b0),
      .s_axis_tuser(1'b0), .m_axis_tdata(out[7:0]), .m_axis_tvalid(out_valid),
      .m_axis_tready(out_ready), .m_axis_tlast(out[8]), .m_axis_tuser(out[9]), .pause_req(1'b0)
      `NAMED_ALARM);
  assign seen = {in_ready, out_valid, out};

  assign broken = ^{in_ready, out_valid} === 1'bx || waits && (!out_valid || out !== earlier);
  assign done = out_valid && out_ready;
  assign right = done && head != tail && out === queue[head];
  assign wrong = done && !right;

  always @(posedge clk)
    if (rst) {in_valid, out_ready, waits, head, tail} <= 0;
    else begin
      {waits, earlier} <= {out_valid && !out_ready, out};
      out_ready <= $random;
      if (!in_valid || in_ready) {in_valid, in_data} <= $random;
      if (in_valid && in_ready) {queue[tail], tail} <= {in_data, tail + 10'd1};
      if (done && head != tail) head <= head + 1;
      if (alarm === 1) {head, tail} <= 0;
    end
endmodule
