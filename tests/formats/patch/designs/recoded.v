// Yosys would recode this machine. Its reset comes last, and its assignments have delays.
module top (input clk, input rst, input go, output busy, output done);
	parameter IDLE = 0, LOAD = 1, RUN = 2, STORE = 3, DONE = 4;
	reg [2:0] state;
	assign busy = state == RUN;
	assign done = state == DONE;

	always @(posedge clk)
	begin
		case (state)
			IDLE: if (go) state <= #1 LOAD;
			LOAD: state <= #1 RUN;
			RUN: if (go) state <= #1 STORE;
			STORE: state <= #1 DONE;
			DONE: state <= #1 IDLE;
		endcase
		if (rst) state <= #1 IDLE;
	end
endmodule
