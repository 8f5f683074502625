// An Icarus bench for arbiter.v and a controller for it, with a random flip every GAP cycles.
// A GAP of 0 means no flips.
module arbiter_bench;
  parameter GAP = 8, CYCLES = 10000;

  reg clk = 0, rst = 1;
  reg [3:0] request = 0;
  wire allow, inject, clash, one_token;
  wire [3:0] grant, served;

  arbiter plant(clk, rst, request, allow, inject, grant, clash, one_token, served);
  arbiter_controller controller(.token(plant.token), .waiting(plant.waiting), .request(request),
                                .allow(allow), .inject(inject));

  integer cycle, master, seed = 1, clashes = 0, wrong = 0, most_wrong = 0, most_waited = 0;
  integer waited [0:3];

  initial begin
    #1 clk = 1;
    #1 {clk, rst} = 0;
    for (cycle = 1; cycle <= CYCLES; cycle = cycle + 1) begin
      request = $random(seed);
      if (GAP && cycle % GAP == 0)
        {plant.waiting, plant.token} = {plant.waiting, plant.token} ^ (1 << ($random(seed) & 7));
      #1 clashes = clashes + clash;
      wrong = one_token ? 0 : wrong + 1;
      if (wrong > most_wrong) most_wrong = wrong;
      for (master = 0; master < 4; master = master + 1) begin
        waited[master] = served[master] ? 0 : waited[master] + 1;
        if (waited[master] > most_waited) most_waited = waited[master];
      end
      #1 clk = 1;
      #1 clk = 0;
    end
    $display("cycles with two masters on the bus: %0d", clashes);
    $display("most cycles in a row without exactly one token: %0d", most_wrong);
    $display("longest wait for the bus: %0d", most_waited);
  end
endmodule
