// A bus master, and a memory chip that checks its commands. One that the controller did not give
// counts as a broken rule.
module world (input clk, rst, output broken, done, right, wrong, alarm, output [255:0] seen);
  reg stb, cyc, we;
  reg [31:0] addr;
  wire stall, ack, cs, ras, cas, write;
  wire [12:0] a;
  wire [1:0] bank;
  `DUT #(.SDRAM_MHZ(100), .SDRAM_START_DELAY(10), .SDRAM_TARGET("SIM")) dut (
      .clk_i(clk), .rst_i(rst), .stb_i(stb), .we_i(we), .sel_i(4'hf), .cyc_i(cyc), .addr_i(addr),
      .data_i(addr), .stall_o(stall), .ack_o(ack), .sdram_cs_o(cs), .sdram_ras_o(ras),
      .sdram_cas_o(cas), .sdram_we_o(write), .sdram_addr_o(a), .sdram_ba_o(bank));
  assign seen = {stall, ack, cs, ras, cas, write, a, bank};
  assign {done, right, wrong, alarm} = {ack, 3'b0};

  wire [3:0] command = {cs, ras, cas, write}, chosen = 1 << bank;
  wire activate = command == 3, precharge = command == 2, access = command == 4 || command == 5;
  wire [3:0] closed = precharge ? (a[10] ? 15 : chosen) : 0;
  reg [3:0] open, just_opened, just_closed;
  reg [2:0] refreshing;
  wire invented = !cs && {command, a, bank} !== {`CORE.sdram_cs_o, `CORE.sdram_ras_o,
      `CORE.sdram_cas_o, `CORE.sdram_we_o, `CORE.sdram_addr_o, `CORE.sdram_ba_o};
  assign broken = invented || refreshing && !cs && command != 7 || command < 2 && open
      || access && (a[10] || !(chosen & open & ~just_opened))
      || activate && chosen & (open | just_closed) || closed & just_opened;

  always @(posedge clk)
    if (rst) {stb, cyc, we, addr, open, just_opened, just_closed, refreshing} <= 0;
    else begin
      just_opened <= activate ? chosen : 0;
      just_closed <= closed;
      open <= open & ~closed | (activate ? chosen : 0);
      refreshing <= command == 1 ? 5 : refreshing - (refreshing != 0);
      if (!cyc) {stb, cyc, we, addr} <= {2'b11, $random & 1 ? 1'b1 : 1'b0, $random & 32'h1cfc};
      else if (ack) {stb, cyc} <= 0;
      else if (!stall) stb <= 0;
    end
endmodule
