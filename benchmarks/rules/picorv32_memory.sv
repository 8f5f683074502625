// The native memory interface of PicoRV32, as its README describes it.
module picorv32_memory (
    input clk, resetn, trap, mem_valid, mem_instr, mem_ready,
    input [31:0] mem_addr, mem_wdata,
    input [3:0] mem_wstrb
);
  default clocking @(posedge clk); endclocking
  default disable iff (!resetn);
  wire waits = mem_valid && !mem_ready;

  valid_held: assert property (waits |=> mem_valid);
  request_held: assert property (waits |=> $stable({mem_instr, mem_addr, mem_wstrb}));
  data_held: assert property (waits && mem_wstrb != 0 |=> $stable(mem_wdata));
  aligned: assert property (mem_valid |-> mem_addr[1:0] == 0);
  fetch_reads: assert property (mem_valid && mem_instr |-> mem_wstrb == 0);
endmodule
