"""Vendors' flip-flops whose models in Yosys are wrong, and are replaced by these."""

MODELS = {
    # Microchip's. In Yosys's, the latch drives the flip-flop's variable.
    "SLE": """module SLE(output Q, input ADn, ALn, CLK, D, LAT, SD, EN, SLn);
    reg stored;
    wire data = SLn ? D : SD;
    wire forced = !ALn || LAT && CLK && EN, value = LAT && ALn ? data : !ADn;
    always @(posedge CLK, posedge forced) if (forced) stored <= value; else if (EN) stored <= data;
    assign Q = stored;
endmodule""",
    # Intel's. Yosys's has no enable, and no reset that works.
    "dffeas": """module dffeas(
    input d = 1'b0, clk = 1'b0, ena = 1'b1, clrn = 1'b1, prn = 1'b1, aload = 1'b0, asdata = 1'b0,
    sclr = 1'b0, sload = 1'b0, devclrn = 1'b1, devpor = 1'b1, output q);
    parameter power_up = "low", is_wysiwyg = "", dont_touch = "";
    parameter x_on_violation = "", lpm_type = "";
    reg stored = power_up == "high";
    wire forced = !clrn || !prn || aload, value = clrn && (!prn || aload && asdata);
    always @(posedge clk, posedge forced)
        if (forced) stored <= value;
        else if (ena) stored <= !sclr && (sload ? asdata : d);
    assign q = stored;
endmodule""",
}
