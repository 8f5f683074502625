// Codes from a package, two blocks, and an asynchronous reset. Code 3 holds for ever.
package steps;
  typedef enum logic [1:0] {Idle, Read, Write} step_e;
endpackage

module top #(parameter int Width = 2) (
  input  logic             clk, rst_n, go,
  input  logic [Width-1:0] d,
  output logic [Width-1:0] y
);
  steps::step_e state_d, state_q;

  always_comb begin
    state_d = state_q;
    case (state_q)
      steps::Idle:  if (go) state_d = steps::Read;
      steps::Read:  state_d = steps::Write;
      steps::Write: state_d = steps::Idle;
      default: ;
    endcase
  end

  always_ff @(posedge clk or negedge rst_n) begin : update
    if (!rst_n) begin
      state_q <= steps::Idle;
      y       <= '0;
    end else begin
      state_q <= state_d;  // kept
      if (state_q == steps::Write) y <= d;
    end
  end : update
endmodule
