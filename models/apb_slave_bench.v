// Flips one bit of apb_slave.v between two transfers. With -DSHIELDED it runs apb_slave_shielded.
module apb_slave_bench;
  reg pclk = 0, presetn = 0, psel = 0, penable = 0, pwrite = 0;
  reg [7:0] pwdata;
  wire [7:0] prdata;
  wire pready, pslverr;
  integer waited;

`ifdef SHIELDED
  apb_slave_shielded dut (pclk, presetn, psel, penable, pwrite, pwdata, prdata, pready, pslverr);
  `define STATE dut.core.state
`else
  apb_slave dut (pclk, presetn, psel, penable, pwrite, pwdata, prdata, pready, pslverr);
  `define STATE dut.state
`endif

  always #5 pclk = !pclk;

  task transfer(input write, input [7:0] data);
    begin
      @(posedge pclk) {psel, pwrite, pwdata} <= {1'b1, write, data};
      @(posedge pclk) penable <= 1;
      @(posedge pclk);
      for (waited = 0; !pready && waited < 1000; waited = waited + 1) @(posedge pclk);
      if (write) $write("write %0d: ", data);
      else $write("read: ");
      if (!pready) begin
        $display("no answer in %0d cycles", waited);
        $finish;
      end else if (pslverr) $display("error");
      else if (write) $display("ok");
      else $display("%0d", prdata);
      {psel, penable, pwdata} <= {2'b00, 8'bx};
      repeat (3) @(posedge pclk);
    end
  endtask

  initial begin
    repeat (2) @(posedge pclk);
    presetn <= 1;
    transfer(1, 11);
    transfer(0, 8'bx);
    #2 `STATE[1] = !`STATE[1];
    $display("state[1] flips");
    transfer(1, 22);
    transfer(1, 22);
    transfer(0, 8'bx);
    $finish;
  end
endmodule
