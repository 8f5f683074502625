// A one-hot ring that heals: a token enters only when no other is on its way.
module ring_healing (
    input            clk,
    input            rst,
    output reg [3:0] q
);
    always @(posedge clk)
        if (rst) q <= 4'b0001;
        else     q <= {q[2:0], ~|q[2:0]};
endmodule
