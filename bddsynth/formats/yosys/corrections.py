"""Vendors' cells whose models in Yosys are wrong or missing."""

_MICROCHIP = {
    # In Yosys's, the latch drives the flip-flop's variable.
    "SLE": """(output Q, input ADn, ALn, CLK, D, LAT, SD, EN, SLn);
    reg stored;
    wire data = SLn ? D : SD;
    wire forced = !ALn || LAT && CLK && EN, value = LAT && ALn ? data : !ADn;
    always @(posedge CLK, posedge forced) if (forced) stored <= value; else if (EN) stored <= data;
    assign Q = stored;""",
    "GND": "(output Y); assign Y = 1'b0;",
    "VCC": "(output Y); assign Y = 1'b1;",
}
# Yosys's has no enable, and no reset that works.
_INTEL_FLIP_FLOP = """(
    input d = 1'b0, clk = 1'b0, ena = 1'b1, clrn = 1'b1, prn = 1'b1, aload = 1'b0, asdata = 1'b0,
    sclr = 1'b0, sload = 1'b0, devclrn = 1'b1, devpor = 1'b1, output q);
    parameter power_up = "low", is_wysiwyg = "", dont_touch = "";
    parameter x_on_violation = "", lpm_type = "";
    reg stored = power_up == "high";
    wire forced = !clrn || !prn || aload, value = clrn && (!prn || aload && asdata);
    always @(posedge clk, posedge forced)
        if (forced) stored <= value;
        else if (ena) stored <= !sclr && (sload ? asdata : d);
    assign q = stored;"""
# A mask may be a string of four hexadecimal digits, of which Yosys's would take the ASCII codes.
_INTEL_TABLE = """(output combout, cout, input dataa, datab, datac, datad, cin);
    parameter [31:0] lut_mask = 16'hFFFF;
    parameter sum_lutc_input = "datac", dont_touch = "", lpm_type = "";
    function [3:0] digit(input [7:0] code); digit = code[3:0] + 4'd9 * code[6]; endfunction
    localparam [15:0] mask = lut_mask[31:16] == 0 ? lut_mask[15:0] : {
        digit(lut_mask[31:24]), digit(lut_mask[23:16]), digit(lut_mask[15:8]), digit(lut_mask[7:0])
    };
    assign combout = mask[{datad, sum_lutc_input == "cin" ? cin : datac, datab, dataa}];
    assign cout = mask[{1'b0, cin, datab, dataa}];"""
# Yosys's ignores its enable.
_INTEL_OUTPUT = """(
    output o, input i, oe = 1'b1, input [15:0] seriesterminationcontrol = 0, input devoe = 1'b1,
    output obar);
    parameter bus_hold = "", open_drain_output = "false", lpm_type = "";
    assign o = oe && !(open_drain_output == "true" && i) ? i : 1'bz;
    assign obar = oe && !(open_drain_output == "true" && !i) ? !i : 1'bz;"""
_ELECTRICAL = "CAPACITANCE DIFF_TERM DQS_BIAS IBUF_DELAY_VALUE IBUF_LOW_PWR IFD_DELAY_VALUE SLEW"
# A differential input is read from its positive pin.
_XILINX_BUFFERS = {
    "IBUFDS IBUFGDS": "(output O, input I, IB); assign O = I;",
    "IBUFDS_DIFF_OUT IBUFGDS_DIFF_OUT": "(output O, OB, input I, IB); assign O = I, OB = !I;",
    "OBUFDS": "(output O, OB, input I); assign O = I, OB = !I;",
    "BUF BUFGP BUFH BUFIO": "(output O, input I); assign O = I;",
    "BUFGCE": """(output O, input CE, I);
    parameter CE_TYPE = "SYNC", SIM_DEVICE = "", STARTUP_SYNC = "";
    parameter [0:0] IS_CE_INVERTED = 0, IS_I_INVERTED = 0;
    wire clock = I ^ IS_I_INVERTED, enable = CE ^ IS_CE_INVERTED;
    reg on; always @* if (!clock) on = enable;
    assign O = clock && (CE_TYPE == "ASYNC" ? enable : on);""",
}


def models(family: str) -> dict[str, str]:
    """The text of each module that goes with one of Yosys's libraries, or replaces one in it."""
    bodies = {}
    if family.startswith("xilinx"):
        bodies = _xilinx()
    elif family.startswith(("microchip", "sf2")):
        bodies = _MICROCHIP
    elif family.startswith("intel/"):
        device = family.split("/")[1].replace("max10", "fiftyfivenm")
        bodies = {"dffeas": _INTEL_FLIP_FLOP, f"{device}_lcell_comb": _INTEL_TABLE}
        bodies[f"{device}_io_obuf"] = _INTEL_OUTPUT
    return {name: f"module {name}{body} endmodule" for name, body in bodies.items()}


def _xilinx() -> dict[str, str]:
    ignored = "".join(f" parameter {it} = 0;" for it in f"{_ELECTRICAL} IOSTANDARD".split())
    bodies = {name: it + ignored for names, it in _XILINX_BUFFERS.items() for name in names.split()}
    # The older flip-flops, as today's with some pins tied.
    for name, base, pin in (
        ("FD", "FDRE", ""),
        ("FDE", "FDRE", "CE"),
        ("FDR", "FDRE", "R"),
        ("FDS", "FDSE", "S"),
        ("FDC", "FDCE", "CLR"),
        ("FDP", "FDPE", "PRE"),
    ):
        wired = {"CE": "1'b1"} | ({"R": "1'b0"} if base == "FDRE" else {})
        inputs = sorted(f"C D {pin}".split())
        wired |= {it: it for it in ("Q", *inputs)}
        for edge in ("", "_1"):
            bodies[name + edge] = (
                f"(output Q, input {', '.join(inputs)});"
                f" parameter [0:0] INIT = {int(pin in ('S', 'PRE'))}; {base}{edge} #(.INIT(INIT))"
                f" stored({', '.join(f'.{port}({net})' for port, net in wired.items())});"
            )
    return bodies
