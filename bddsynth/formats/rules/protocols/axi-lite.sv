// Rules for an AXI4-Lite bus.
// `--protocol axi-lite:PREFIX` connects them by itself. To change them, copy this file, name its
// inputs as the signals of your design, and give it with --rules.
module axi_lite_rules #(
    parameter SLAVE = 1,
    parameter OPEN_REQUESTS = 7,
    parameter ADDR_WIDTH = 32,
    parameter DATA_WIDTH = 32
) (
    input clk, rst,
    input awvalid, awready, wvalid, wready, bvalid, bready, arvalid, arready, rvalid, rready,
    input [ADDR_WIDTH-1:0] awaddr, araddr,
    input [2:0] awprot, arprot,
    input [DATA_WIDTH-1:0] wdata, rdata,
    input [(DATA_WIDTH+7)/8-1:0] wstrb,
    input [1:0] bresp, rresp,
    input protocol_paused,
    output protocol_waiting, protocol_idle, protocol_moore,
    output [4:0] protocol_closing,
    output [2:0] protocol_low_in_reset,
    output [1:0] protocol_response, protocol_error
);
  localparam [1:0] EXOKAY = 1, SLVERR = 2;

  // For each channel, whether an offer is left from the last cycle, and the requests still open.
  reg aw_left, w_left, b_left, ar_left, r_left;
  localparam W = $clog2(OPEN_REQUESTS + 1);
  reg [W-1:0] aw_open, w_open, ar_open;
  function [W-1:0] change(input up, down);
    change = {{W{down && !up}}, up != down};
  endfunction
  wire b_owed = aw_open != 0 && w_open != 0, r_owed = ar_open != 0;
  wire aw_done = awvalid && awready, w_done = wvalid && wready, ar_done = arvalid && arready;
  wire b_done = bvalid && bready && b_owed, r_done = rvalid && rready && r_owed;
  always @(posedge clk)
    if (rst) {aw_left, w_left, b_left, ar_left, r_left, aw_open, w_open, ar_open} <= 0;
    else begin
      {aw_left, w_left, b_left} <= {awvalid && !awready, wvalid && !wready, bvalid && !bready};
      {ar_left, r_left} <= {arvalid && !arready, rvalid && !rready};
      aw_open <= aw_open + change(aw_done, b_done);
      w_open <= w_open + change(w_done, b_done);
      ar_open <= ar_open + change(ar_done, r_done);
    end

  // A slave may wait for both halves of a write before it takes either.
  wire aw_ahead = aw_open > w_open, w_ahead = w_open > aw_open;
  wire aw_due = awvalid && (w_ahead || wvalid && !aw_ahead);
  wire w_due = wvalid && (aw_ahead || awvalid && !w_ahead);
  wire w_owed = !wvalid && (aw_ahead || awvalid && !w_ahead);
  wire aw_owed = !awvalid && (w_ahead || wvalid && !aw_ahead);
  wire [2:0] full = {aw_open == OPEN_REQUESTS, w_open == OPEN_REQUESTS, ar_open == OPEN_REQUESTS};

  assign protocol_waiting = SLAVE
      ? bvalid && !bready || rvalid && !rready || w_owed || aw_owed
      : aw_due && !awready || w_due && !wready || arvalid && !arready
        || b_owed && !bvalid || r_owed && !rvalid;
  assign protocol_idle = {aw_open, w_open, ar_open} == 0 && (SLAVE || !(aw_left || w_left || ar_left));
  assign protocol_moore = 1;
  // The partner offers nothing during reset.
  assign protocol_low_in_reset = SLAVE ? {awvalid, wvalid, arvalid} : {bvalid, rvalid};
  // What a shield tries in a restart: it completes what is open, and takes on nothing new.
  assign protocol_closing = SLAVE
      ? {awready == w_ahead, wready == aw_ahead, !arready, bvalid, rvalid}
      : {awvalid == (w_ahead || w_left && !aw_ahead), wvalid == (aw_ahead || aw_left && !w_ahead),
         !arvalid, bready, rready};
  // What a shield makes up is marked: a response as an error, and write data as writing no byte.
  assign protocol_response = SLAVE ? {bvalid, rvalid} : {wvalid, 1'b0};
  assign protocol_error = SLAVE ? {bresp == SLVERR, rresp == SLVERR} : {wstrb == 0, 1'b0};

  default clocking @(posedge clk); endclocking
  default disable iff (rst);

  property aw_stays; aw_left |-> awvalid && $stable({awaddr, awprot}); endproperty
  property w_stays; w_left |-> wvalid && $stable(wdata) && $stable(wstrb); endproperty
  property ar_stays; ar_left |-> arvalid && $stable({araddr, arprot}); endproperty
  property b_stays; b_left |-> bvalid && $stable(bresp); endproperty
  property r_stays; r_left |-> rvalid && $stable(rdata) && $stable(rresp); endproperty
  property answers(valid, owed, resp); valid |-> owed && resp != EXOKAY; endproperty
  // By the rules above, each `now` lasts until its `later`. Saying so makes the proofs shorter.
  property leads_to(now, later); now |-> s_eventually (later || !now); endproperty

  if (SLAVE) begin : slave
    aw_held: assume property (aw_stays);
    w_held: assume property (w_stays);
    ar_held: assume property (ar_stays);
    aw_follows: assume property (leads_to(aw_owed, awvalid));
    w_follows: assume property (leads_to(w_owed, wvalid));
    b_taken: assume property (leads_to(bvalid, bready));
    r_taken: assume property (leads_to(rvalid, rready));
    b_held: assert property (b_stays);
    r_held: assert property (r_stays);
    b_asked: assert property (answers(bvalid, b_owed, bresp));
    r_asked: assert property (answers(rvalid, r_owed, rresp));
    aw_taken: assert property (leads_to(aw_due, awready));
    w_taken: assert property (leads_to(w_due, wready));
    ar_taken: assert property (leads_to(arvalid, arready));
    b_comes: assert property (leads_to(b_owed, bvalid));
    r_comes: assert property (leads_to(r_owed, rvalid));
    // The counts have a limit. A shield holds further requests back; elsewhere the partner does.
    (* protocol_limit *) assume property (!(full & {awvalid, wvalid, arvalid}));
    (* protocol_limit *) held_back: assert property (!(full & {aw_done, w_done, ar_done}));
  end else begin : master
    aw_held: assert property (aw_stays);
    w_held: assert property (w_stays);
    ar_held: assert property (ar_stays);
    aw_follows: assert property (leads_to(aw_owed, awvalid));
    w_follows: assert property (leads_to(w_owed, wvalid));
    b_taken: assert property (leads_to(bvalid, bready));
    r_taken: assert property (leads_to(rvalid, rready));
    b_held: assume property (b_stays);
    r_held: assume property (r_stays);
    b_asked: assume property (answers(bvalid, b_owed, bresp));
    r_asked: assume property (answers(rvalid, r_owed, rresp));
    aw_taken: assume property (leads_to(aw_due, awready));
    w_taken: assume property (leads_to(w_due, wready));
    ar_taken: assume property (leads_to(arvalid, arready));
    b_comes: assume property (leads_to(b_owed, bvalid));
    r_comes: assume property (leads_to(r_owed, rvalid));
    (* protocol_limit *) assume property (!(full & {awready, wready, arready}));
    (* protocol_limit *) held_back: assert property (!(full & {aw_done, w_done, ar_done}));
  end
endmodule
