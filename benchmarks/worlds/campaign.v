// Runs a `world` once with no upset, and then once for each flip-flop and moment.
//
// A world drives the design `DUT, and judges it by its own reading of the protocol. In each cycle
// it says whether a rule is `broken`, a transfer is `done`, or data is `right` or `wrong`. It forgets
// what the design has stored whenever the shield's `alarm` is high. `seen` has the design's outputs.
module campaign;
  localparam PATIENCE = 150;  // cycles with no transfer that count as a hang
  reg clk = 0, rst;
  wire broken, done, right, wrong, alarm;
  wire [255:0] seen;
  world world (clk, rst, broken, done, right, wrong, alarm, seen);

  task flip(input integer which);
    case (which)
      `include "flips.vh"
    endcase
  endtask

  task play(input integer which, moment, cycles);
    integer cycle, quiet, broke, hung, alarmed, spoilt, right_later, wrong_later;
    begin
      {quiet, broke, hung, alarmed, spoilt, right_later, wrong_later} = 0;
      rst = 1;
      repeat (6) #5 clk = !clk;
      rst = 0;
      for (cycle = 0; cycle < cycles; cycle = cycle + 1) begin
        if (cycle == moment) flip(which);
        #5 quiet = done === 1 || cycle < moment ? 0 : quiet + 1;
        if (broken !== 0) broke = 1;
        if (quiet > PATIENCE) hung = 1;
        if (alarm === 1) alarmed = 1;
        else if (alarmed) {right_later, wrong_later} = {right_later + right, wrong_later + (wrong !== 0)};
        else if (wrong !== 0) spoilt = 1;
        if (which < 0) $display("seen %h", seen);
        clk = 1;
        #5 clk = 0;
      end
      $display("run %0d %0d %0d %0d %0d %0d", broke, hung, alarmed, spoilt, right_later, wrong_later);
    end
  endtask

  integer which, moment;
  initial begin
    play(-1, `START, `START + 3000);
    for (which = 0; which < `FLIP_FLOPS; which = which + 1)
      for (moment = `START; moment < `START + 7 * `MOMENTS; moment = moment + 7)
        play(which, moment, moment + 2 * PATIENCE);
    $finish;
  end
endmodule
