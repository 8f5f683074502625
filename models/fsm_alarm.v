// A state machine that halts on an unused code, and raises `alarm` until it is reset.
// With RAISE_ALARM = 0, the `default` branch halts it and forgets the alarm.
module fsm_alarm #(
    parameter RAISE_ALARM = 1
) (
    input      clk,
    input      rst,
    input      start,
    input      ready,
    output     busy,
    output reg alarm
);
    // Any two codes differ in two bits, so no single flip turns one into another.
    localparam [2:0] IDLE = 3'b000, RUN = 3'b011, DONE = 3'b101, ERROR = 3'b110;

    reg [2:0] state;

    assign busy = state == RUN;

    always @(posedge clk)
        if (rst) begin
            state <= IDLE;
            alarm <= 0;
        end else
            case (state)
                IDLE:  if (start) state <= RUN;
                RUN:   if (ready) state <= DONE;
                DONE:  state <= IDLE;
                ERROR: state <= ERROR;
                default: begin
                    state <= ERROR;
                    if (RAISE_ALARM) alarm <= 1;
                end
            endcase
endmodule
