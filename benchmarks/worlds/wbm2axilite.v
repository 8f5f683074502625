// A Wishbone master that sends bursts of three, and an AXI-Lite memory whose last word gives errors.
module world (input clk, rst, output broken, done, right, wrong, alarm, output [255:0] seen);
  reg cyc, stb, we, awready, wready, bvalid, arready, rvalid;
  reg [25:0] adr;
  reg [31:0] dat, rdata;
  reg [1:0] bresp, rresp;
  wire stall, ack, err, awvalid, wvalid, bready, arvalid, rready;
  wire [27:0] awaddr, araddr;
  wire [31:0] got, wdata;
  wire [3:0] wstrb;
  wire [2:0] awprot, arprot;
  `DUT dut (
      clk, rst, cyc, stb, we, adr, dat, 4'hf, stall, ack, got, err,
      awvalid, awready, awaddr, awprot, wvalid, wready, wdata, wstrb, bvalid, bready, bresp,
      arvalid, arready, araddr, arprot, rvalid, rready, rdata, rresp `ALARM);
  wire [31:0] aw_bus = {awvalid, awaddr, awprot}, ar_bus = {arvalid, araddr, arprot};
  wire [36:0] w_bus = {wvalid, wdata, wstrb};
  assign seen = {stall, ack, got, err, aw_bus, w_bus, ar_bus, bready, rready};

  integer sent, answered, aw, w, b, ar, r, at;
  reg [2:0] first, aw_queue[0:63], ar_queue[0:63];
  reg [35:0] w_queue[0:63];
  reg [31:0] memory[0:7], value[0:7], aw_before, ar_before;
  reg [36:0] w_before;
  reg [7:0] trusted;
  reg aw_waits, w_waits, ar_waits, was_cyc, clean;
  wire [2:0] due = first + answered, next = first + sent + 1;
  wire taken = stb && !stall;

  assign broken = ^{stall, ack, err, awvalid, wvalid, arvalid, bready, rready} === 1'bx || ack && err
      || (ack || err) && (cyc ? answered >= sent + taken : !was_cyc)
      || aw_waits && aw_bus !== aw_before || w_waits && w_bus !== w_before
      || ar_waits && ar_bus !== ar_before;
  wire judged = cyc && ack && !we && clean && trusted[due];
  assign done = cyc && (ack || err);
  assign right = judged && got === value[due];
  assign wrong = judged && !right;

  always @(posedge clk)
    if (rst) begin
      {cyc, stb, we, was_cyc, trusted, aw, w, b, ar, r, sent, answered} <= 0;
      {awready, wready, bvalid, arready, rvalid, aw_waits, w_waits, ar_waits} <= 0;
      for (at = 0; at < 8; at = at + 1) memory[at] <= 0;
    end else begin
      was_cyc <= cyc;
      if (!cyc) begin
        at = $random & 7;
        {cyc, stb, sent, answered, clean} <= {2'b11, 64'b0, 1'b1};
        {we, first, adr, dat} <= {$random & 1 ? 1'b1 : 1'b0, at[2:0], at[25:0], $random};
      end else begin
        if (taken) begin
          if (we) {value[adr[2:0]], trusted[adr[2:0]]} <= {dat, 1'b0};
          {stb, sent, adr, dat} <= {sent < 2, sent + 32'd1, 23'b0, next, $random};
        end
        if (ack) answered <= answered + 1;
        if (ack && we) trusted[due] <= clean;
        if (err || ack && answered == 2) {cyc, stb} <= 0;
      end
      if (alarm === 1) {trusted, clean} <= 0;

      {aw_waits, w_waits, ar_waits} <= {awvalid && !awready, wvalid && !wready, arvalid && !arready};
      {aw_before, w_before, ar_before} <= {aw_bus, w_bus, ar_bus};
      {awready, wready, arready} <= $random | $random;
      if (awvalid && awready) {aw_queue[aw%64], aw} <= {awaddr[4:2], aw + 32'd1};
      if (wvalid && wready) {w_queue[w%64], w} <= {wstrb, wdata, w + 32'd1};
      if (arvalid && arready) {ar_queue[ar%64], ar} <= {araddr[4:2], ar + 32'd1};
      if (bvalid) bvalid <= !bready;
      else if (b < aw && b < w) begin
        {bvalid, bresp, b} <= {1'b1, aw_queue[b%64] == 7, 1'b0, b + 32'd1};
        if (w_queue[b%64][35:32]) memory[aw_queue[b%64]] <= w_queue[b%64][31:0];
      end
      if (rvalid) rvalid <= !rready;
      else if (r < ar) begin
        {rvalid, rresp, r} <= {1'b1, ar_queue[r%64] == 7, 1'b0, r + 32'd1};
        rdata <= memory[ar_queue[r%64]];
      end
    end
endmodule
