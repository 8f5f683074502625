// Rules for an APB bus, from APB2 to APB4.
// `--protocol apb:PREFIX` connects them by itself. To change them, copy this file, name its inputs
// as the signals of your design, and give it with --rules.
module apb_rules #(
    parameter SLAVE = 1,  // 1 if the design completes transfers, 0 if it requests them
    parameter ADDR_WIDTH = 32,
    parameter DATA_WIDTH = 32
) (
    input clk, rst, psel, penable, pwrite, pready, pslverr,
    input [ADDR_WIDTH-1:0] paddr,
    input [2:0] pprot,
    input [DATA_WIDTH-1:0] pwdata,
    input [(DATA_WIDTH+7)/8-1:0] pstrb,
    input protocol_paused,
    output protocol_waiting, protocol_idle, protocol_moore,
    output protocol_closing, protocol_response, protocol_error
);
  wire access = psel && penable;
  reg begun;  // a transfer has had its setup cycle, and has not ended
  always @(posedge clk) begun <= !rst && psel && !(penable && pready);

  assign protocol_waiting = !SLAVE && access && !pready;
  assign protocol_idle = !begun;
  assign protocol_moore = !SLAVE;  // PREADY may follow PSEL within a cycle, which would make a loop
  assign protocol_closing = SLAVE ? pready == begun : !psel;  // what a shield tries in a restart
  assign protocol_response = SLAVE && access && pready;
  assign protocol_error = pslverr;

  default clocking @(posedge clk); endclocking
  default disable iff (rst);

  // PENABLE is shared among completers, so it means nothing while PSEL is low.
  property setup_comes_first; access |-> begun; endproperty
  property access_goes_on; begun |-> access; endproperty
  property request_stays; begun |-> $stable({paddr, pprot, pwrite}); endproperty
  property data_stays; begun && $past(pwrite) |-> $stable({pwdata, pstrb}); endproperty
  property access_ends; access |-> s_eventually (pready || !access); endproperty

  if (SLAVE) begin : completer
    setup_first: assume property (setup_comes_first);
    access_held: assume property (access_goes_on);
    request_held: assume property (request_stays);
    data_held: assume property (data_stays);
    answered: assert property (access_ends);
  end else begin : requester
    setup_first: assert property (setup_comes_first);
    access_held: assert property (access_goes_on);
    request_held: assert property (request_stays);
    data_held: assert property (data_stays);
    answered: assume property (access_ends);
  end
endmodule
