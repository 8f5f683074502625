// Rules for a stream with VALID and READY, as in AXI4-Stream.
// `--protocol stream:PREFIX` connects them by itself. To change them, copy this file, name its
// inputs as the signals of your design, and give it with --rules.
module stream_rules #(
    parameter SLAVE = 0,     // 1 if the design takes the stream, 0 if it sends it
    parameter DEADLINE = 0,  // whether --deadline is given
    parameter DATA_WIDTH = 8
) (
    input clk, rst, valid, ready,
    input [DATA_WIDTH-1:0] data,  // all that travels with VALID: TDATA, TLAST, TKEEP and so on
    input protocol_paused,
    output protocol_waiting, protocol_idle, protocol_moore, protocol_closing
);
  reg offered;
  always @(posedge clk) offered <= !rst && valid && !ready;

  assign protocol_waiting = !SLAVE && valid && !ready;
  assign protocol_idle = SLAVE || !offered;
  assign protocol_moore = 1;
  assign protocol_closing = SLAVE ? !ready : !valid;  // what a shield tries in a restart

  default clocking @(posedge clk); endclocking
  default disable iff (rst);

  property valid_stays; offered |-> valid; endproperty
  property data_stays; offered |-> $stable(data); endproperty
  property is_taken; valid |-> s_eventually (ready || !valid); endproperty

  if (SLAVE) begin : sink
    valid_held: assume property (valid_stays);
    data_held: assume property (data_stays);
  end else begin : source
    valid_held: assert property (valid_stays);
    data_held: assert property (data_stays);
    taken: assume property (is_taken);
  end
  if (SLAVE && DEADLINE) begin : timely
    taken: assert property (is_taken);
  end
endmodule
