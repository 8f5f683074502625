// Rules for a Wishbone B4 bus, standard or pipelined.
// `--protocol wishbone:PREFIX` connects them by itself. To change them, copy this file, name its
// inputs as the signals of your design, and give it with --rules.
module wishbone_rules #(
    parameter SLAVE = 1,
    parameter PIPELINED = 0,  // whether the bus has STALL
    parameter OPEN_REQUESTS = 7,
    parameter ERR_ENDS_CYCLE = 0,  // whether the master lowers CYC in the cycle after an ERR
    parameter ADDR_WIDTH = 32,
    parameter DATA_WIDTH = 32
) (
    input clk, rst, cyc, stb, we, stall, ack, err, rty,
    input [ADDR_WIDTH-1:0] adr,
    input [DATA_WIDTH-1:0] dat,  // from the master
    input [(DATA_WIDTH+7)/8-1:0] sel,
    input protocol_paused,
    output protocol_waiting, protocol_idle, protocol_moore,
    output [1:0] protocol_closing, protocol_low_in_reset,
    output protocol_response, protocol_error
);
  wire request = cyc && stb, answer = ack || err || rty;
  wire taken = request && (PIPELINED ? !stall : answer);
  reg waited, in_cycle;
  reg [$clog2(OPEN_REQUESTS+1)-1:0] open;  // requests that are taken and not yet answered
  always @(posedge clk) begin
    waited <= !rst && request && !taken;
    in_cycle <= !rst && cyc;
    open <= rst || !cyc || !PIPELINED ? 0 : open + taken - (answer && (taken || open != 0));
  end
  // A pipelined master may give up by lowering CYC. A standard one waits for its answer.
  wire goes_on = waited && (cyc || !PIPELINED);
  wire owed = cyc && open != 0, full = cyc && open == OPEN_REQUESTS;

  assign protocol_waiting = !SLAVE && (request && !taken || owed && !answer);
  assign protocol_idle = open == 0 && !(waited && !SLAVE);
  assign protocol_moore = !SLAVE;  // ACK may follow STB within a cycle, which would make a loop
  assign protocol_low_in_reset = SLAVE ? {cyc, stb} : 0;  // a master asks for nothing during reset
  // What a shield tries in a restart: it completes what is open, and takes on nothing new.
  assign protocol_closing = !SLAVE ? {!cyc, !stb} : {answer == (open != 0), stall || !PIPELINED};
  assign protocol_response = SLAVE && cyc && answer;
  assign protocol_error = err;

  default clocking @(posedge clk); endclocking
  default disable iff (rst);

  property strobe_is_in_cycle; stb |-> cyc; endproperty
  property request_stays; goes_on |-> request && $stable({adr, sel, we}); endproperty
  property data_stays; goes_on && $past(we) |-> $stable(dat); endproperty
  property one_kind_of_answer; $onehot0({ack, err, rty}); endproperty
  // A pipelined answer may be on its way when the master gives up.
  property answer_is_asked; answer |-> owed || taken || PIPELINED && in_cycle && !cyc; endproperty
  property request_is_taken; request |-> s_eventually (taken || !request); endproperty
  property answer_comes; owed |-> s_eventually (answer || !owed); endproperty

  if (SLAVE) begin : slave
    strobe_in_cycle: assume property (strobe_is_in_cycle);
    request_held: assume property (request_stays);
    data_held: assume property (data_stays);
    one_answer: assert property (one_kind_of_answer);
    asked: assert property (answer_is_asked);
    accepted: assert property (request_is_taken);
  end else begin : master
    strobe_in_cycle: assert property (strobe_is_in_cycle);
    request_held: assert property (request_stays);
    data_held: assert property (data_stays);
    one_answer: assume property (one_kind_of_answer);
    asked: assume property (answer_is_asked);
    accepted: assume property (request_is_taken);
  end
  // The specification leaves it to each master what to do after an error.
  property gives_up; cyc && err |=> !cyc; endproperty
  if (ERR_ENDS_CYCLE && SLAVE) given_up: assume property (gives_up);
  if (ERR_ENDS_CYCLE && !SLAVE) given_up: assert property (gives_up);
  // The count has a limit. A shield holds further requests back; elsewhere the partner does.
  if (PIPELINED && SLAVE) begin : pipelined_slave
    answered: assert property (answer_comes);
    (* protocol_limit *) assume property (full |-> !stb);
    (* protocol_limit *) held_back: assert property (full && stb |-> stall);
  end
  if (PIPELINED && !SLAVE) begin : pipelined_master
    answered: assume property (answer_comes);
    (* protocol_limit *) assume property (full |-> stall);
    (* protocol_limit *) held_back: assert property (full |-> !stb);
  end
endmodule
