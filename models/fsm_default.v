// A state machine whose `default` branch leads every unused code back to IDLE.
// Synthesis tools that recode the machine take that branch for dead, and drop it.
module fsm_default (
    input  clk,
    input  rst,
    input  start,
    input  ready,
    output busy,
    output done
);
    localparam [2:0] IDLE = 0, LOAD = 1, RUN = 2, STORE = 3, DONE = 4;

    reg [2:0] state;

    assign busy = state == LOAD || state == RUN || state == STORE;
    assign done = state == DONE;

    always @(posedge clk)
        if (rst) state <= IDLE;
        else
            case (state)
                IDLE:    if (start) state <= LOAD;
                LOAD:    state <= RUN;
                RUN:     if (ready) state <= STORE;
                STORE:   state <= DONE;
                DONE:    state <= IDLE;
                default: state <= IDLE;
            endcase
endmodule
