// A triplicated toggle flip-flop. Each copy loads from the vote, so a flip lasts one cycle.
module toggle_voted (
    input  clk,
    input  rst,
    output out
);
    reg a, b, c;

    assign out = a & b | a & c | b & c;

    always @(posedge clk)
        if (rst) {a, b, c} <= 3'b000;
        else     {a, b, c} <= {3{~out}};
endmodule
