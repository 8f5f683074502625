// A Johnson counter uses 8 of its 16 states. One flip moves it to the other 8, for good.
module johnson (
    input            clk,
    input            rst,
    output reg [3:0] q
);
    always @(posedge clk)
        if (rst) q <= 4'b0000;
        else     q <= {q[2:0], ~q[3]};
endmodule
