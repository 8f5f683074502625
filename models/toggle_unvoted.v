// A triplicated toggle flip-flop whose copies each load from themselves. The vote hides one
// flip, but that copy stays wrong, and a second flip gets through.
module toggle_unvoted (
    input  clk,
    input  rst,
    output out
);
    reg a, b, c;

    assign out = a & b | a & c | b & c;

    always @(posedge clk)
        if (rst) {a, b, c} <= 3'b000;
        else     {a, b, c} <= ~{a, b, c};
endmodule
