// An AXI-Lite master with up to four transfers open, each to a register of its own.
module world (input clk, rst, output broken, done, right, wrong, alarm, output [255:0] seen);
  reg awvalid, wvalid, bready, arvalid, rready;
  reg [3:0] awaddr, araddr;
  reg [31:0] wdata;
  wire awready, wready, bvalid, arready, rvalid;
  wire [1:0] bresp, rresp;
  wire [31:0] rdata;
  `DUT dut (
      clk, !rst, awvalid, awready, awaddr, 3'b0, wvalid, wready, wdata, 4'hf, bvalid, bready, bresp,
      arvalid, arready, araddr, 3'b0, rvalid, rready, rdata, rresp `ALARM);
  assign seen = {awready, wready, bvalid, bresp, arready, rvalid, rdata, rresp};

  // Writes and reads are numbered as they begin. These say how many have passed each channel.
  integer writes, aw, w, b, reads, ar, r;
  reg [1:0] written[0:3], read[0:3], place;
  reg [31:0] value[0:3];
  reg [3:0] busy, trusted;
  reg b_waits, r_waits;
  reg [35:0] earlier;

  assign broken = ^{awready, wready, bvalid, arready, rvalid} === 1'bx
      || bvalid && (b >= aw || b >= w || bresp === 1) || rvalid && (r >= ar || rresp === 1)
      || b_waits && (!bvalid || bresp !== earlier[35:34])
      || r_waits && (!rvalid || {rresp, rdata} !== earlier[33:0]);
  wire b_done = bvalid && bready, r_done = rvalid && rready;
  wire judged = r_done && r < ar && rresp == 0 && trusted[read[r%4]];
  assign done = b_done || r_done;
  assign right = judged && rdata === value[read[r%4]];
  assign wrong = judged && !right;

  always @(posedge clk)
    if (rst) begin
      {writes, aw, w, b, reads, ar, r, busy, trusted, b_waits, r_waits} <= 0;
      {awvalid, wvalid, bready, arvalid, rready} <= 0;
    end else begin
      {b_waits, r_waits, earlier} <= {bvalid && !bready, rvalid && !rready, bresp, rresp, rdata};
      {bready, rready} <= $random;
      place = $random;
      if (!busy[place]) begin
        busy[place] <= 1;
        if ($random & 1) begin
          {written[writes%4], value[place], trusted[place]} <= {place, $random, 1'b1};
          writes <= writes + 1;
        end else begin
          read[reads%4] <= place;
          reads <= reads + 1;
        end
      end
      if (awvalid && awready) {awvalid, awaddr, aw} <= {1'b0, 4'bx, aw + 32'd1};
      else if (!awvalid && aw < writes && $random & 1) {awvalid, awaddr} <= {1'b1, written[aw%4], 2'b0};
      if (wvalid && wready) {wvalid, wdata, w} <= {1'b0, 32'bx, w + 32'd1};
      else if (!wvalid && w < writes && $random & 1) {wvalid, wdata} <= {1'b1, value[written[w%4]]};
      if (arvalid && arready) {arvalid, araddr, ar} <= {1'b0, 4'bx, ar + 32'd1};
      else if (!arvalid && ar < reads && $random & 1) {arvalid, araddr} <= {1'b1, read[ar%4], 2'b0};
      if (b_done && b < aw && b < w) begin
        {busy[written[b%4]], b} <= {1'b0, b + 32'd1};
        if (bresp != 0) trusted[written[b%4]] <= 0;
      end
      if (r_done && r < ar) {busy[read[r%4]], r} <= {1'b0, r + 32'd1};
      if (alarm === 1) trusted <= 0;
    end
endmodule
