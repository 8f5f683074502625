// Counts from 0 to 4. Flipped past 4, it runs on until it wraps round.
module counter5 (
    input            clk,
    input            rst,
    output reg [2:0] q
);
    always @(posedge clk)
        if (rst || q == 4) q <= 0;
        else               q <= q + 1;
endmodule
