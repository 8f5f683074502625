// One register on an APB bus, with a wait state. A flip can leave it silent for good.
module apb_slave (
    input            pclk, presetn,
    input            psel, penable, pwrite,
    input      [7:0] pwdata,
    output reg [7:0] prdata,
    output           pready, pslverr
);
  localparam IDLE = 3'b001, BUSY = 3'b010, DONE = 3'b100;
  reg [2:0] state;

  assign pready = state == DONE;
  assign pslverr = 1'b0;

  always @(posedge pclk)
    if (!presetn) begin
      state <= IDLE;
      prdata <= 0;
    end else if (state == IDLE && psel) state <= BUSY;
    else if (state == BUSY) begin
      if (pwrite) prdata <= pwdata;
      state <= DONE;
    end else if (state == DONE) state <= IDLE;
endmodule
