// A memory answers each request that it takes, once and later. Then every request gets through.
module stream_to_mem (
    input clk_i, rst_ni, clr_i, req_valid_i, req_ready_o, resp_valid_o, resp_ready_i,
    input mem_req_valid_o, mem_req_ready_i, mem_resp_valid_i
);
  reg [2:0] owed;
  always @(posedge clk_i)
    owed <= !rst_ni ? 0 : owed + (mem_req_valid_o && mem_req_ready_i) - mem_resp_valid_i;
  default clocking @(posedge clk_i); endclocking
  default disable iff (!rst_ni);

  assume property (!clr_i);
  assume property (mem_resp_valid_i |-> owed != 0);
  assume property (owed != 0 |-> s_eventually mem_resp_valid_i);
  assume property (mem_req_valid_o |-> s_eventually (mem_req_ready_i || !mem_req_valid_o));
  assume property (resp_valid_o |-> s_eventually (resp_ready_i || !resp_valid_o));
  assume property (req_valid_i && !req_ready_o |=> req_valid_i);

  taken: assert property (req_valid_i |-> s_eventually req_ready_o);
endmodule
