// An LFSR with a guard against zero. The guard acts only on an enabled cycle.
module lfsr_guarded (
    input            clk,
    input            rst,
    input            en,
    output reg [3:0] q
);
    always @(posedge clk)
        if (rst)     q <= 4'b0001;
        else if (en) q <= q == 0 ? 4'b0001 : {q[2:0], q[3] ^ q[2]};
endmodule
