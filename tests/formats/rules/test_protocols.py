"""Each side of each protocol: a design that keeps it, and a bug planted for each rule."""

import pytest

import bddsynth as bs
from bddsynth.engines.bdd.upsets.targets import Targets
from bddsynth.proving.flips.question import Posed, Question
from tests.model.support import refusal
from tests.watching import loaded

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

# In each text, `rule? is true while the bug for that rule is planted.
SOURCE = """(output reg valid, data, input ready, go);
  always @(posedge clk) if (rst) valid <= 0; else begin
    if (!valid || ready || `valid_held?) valid <= go;
    if (!valid || ready || `data_held?) data <= !data;
  end"""
SINK = """(input valid, data, output ready); reg slow = 0;
  always @(posedge clk) slow <= !rst && !slow;
  assign ready = slow && !`taken?;"""
COMPLETER = """(input psel, penable, output reg pready);
  always @(posedge clk) pready <= !rst && psel && penable && !pready && !`answered?;"""
REQUESTER = """(output reg psel, penable, paddr, pwrite, pwdata, input pready, go);
  always @(posedge clk) if (rst) {psel, penable} <= 0; else begin
    if (!psel) {psel, penable, pwrite} <= {go, `setup_first?, !pwrite};
    else if (!penable) penable <= 1;
    else if (pready || `access_held?) {psel, penable} <= 0;
    if (!psel || `request_held?) paddr <= !paddr;
    if (!psel || `data_held?) pwdata <= !pwdata;
  end"""
WISHBONE_SLAVE = """(input cyc, stb, output ack, err); reg due;
  always @(posedge clk) due <= !rst && (cyc && stb || `asked?) && !due && !`accepted?;
  assign ack = due, err = due && `one_answer?;"""
PIPELINED_SLAVE = """(input cyc, stb, output ack, err, stall); reg due;
  assign stall = `accepted?, ack = due, err = due && `one_answer?;
  always @(posedge clk) due <= !rst && (cyc && stb && !stall || `asked?) && !`answered?;"""
WISHBONE_MASTER = """(output cyc, output reg stb, we, adr, dat_o, input ack, go);
  assign cyc = stb && !`strobe_in_cycle?;
  always @(posedge clk) if (rst) stb <= 0; else begin
    if (!stb) {stb, we} <= {go, !we}; else if (ack) stb <= 0;
    if (!stb || `request_held?) adr <= !adr;
    if (!stb || `data_held?) dat_o <= !dat_o;
  end"""
PIPELINED_MASTER = """(output cyc, output reg stb, we, adr, dat_o, input ack, err, stall, go);
  reg busy; assign cyc = busy && !`strobe_in_cycle?;
  always @(posedge clk) if (rst) {busy, stb} <= 0; else begin
    if (!busy) {busy, stb, we} <= {go, go, !we};
    else if (ack || err && !`given_up?) {busy, stb} <= 0;
    else if (!stall) stb <= 0;
    if (!stb || `request_held?) adr <= !adr;
    if (!stb || `data_held?) dat_o <= !dat_o;
  end"""
AXI_SLAVE = """(input awvalid, wvalid, bready, arvalid, rready,
    output awready, wready, arready, output reg bvalid, rvalid, rdata);
  wire write = awvalid && wvalid && !bvalid;
  assign awready = write && !`aw_taken?, wready = write && !`w_taken?;
  assign arready = !rvalid && !`ar_taken?;
  always @(posedge clk) if (rst) {bvalid, rvalid} <= 0; else begin
    bvalid <= (write || awvalid && `b_asked?) && !`b_comes? || bvalid && !bready && !`b_held?;
    rvalid <= (arvalid || `r_asked?) && arready && !`r_comes? || rvalid && !rready;
    if (!rvalid || `r_held?) rdata <= !rdata;
  end"""
AXI_MASTER = """(output reg awvalid, wvalid, arvalid, awaddr, wdata, output bready, rready,
    input awready, wready, arready, bvalid, rvalid, go);
  reg busy; assign bready = !`b_taken?, rready = !`r_taken?;
  always @(posedge clk) if (rst) {busy, awvalid, wvalid, arvalid} <= 0; else begin
    if (awready) awvalid <= 0;
    if (wready) wvalid <= 0;
    if (arready || `ar_held?) arvalid <= 0;
    if (bvalid && bready || rvalid && rready) busy <= 0;
    if (!busy)
      {busy, awvalid, wvalid, arvalid} <= {1'b1, go && !`aw_follows?, go && !`w_follows?, !go};
    if (!busy || `aw_held?) awaddr <= !awaddr;
    if (!busy || `w_held?) wdata <= !wdata;
  end"""
SIDES = {
    "source": ("stream", SOURCE, {}),
    "sink": ("stream", SINK, {"deadline": 2}),
    "completer": ("apb", COMPLETER, {}),
    "requester": ("apb", REQUESTER, {}),
    "wishbone slave": ("wishbone", WISHBONE_SLAVE, {}),
    "pipelined slave": ("wishbone", PIPELINED_SLAVE, {}),
    "wishbone master": ("wishbone", WISHBONE_MASTER, {}),
    "pipelined master": ("wishbone", PIPELINED_MASTER, {"parameters": {"ERR_ENDS_CYCLE": 1}}),
    "axi slave": ("axi-lite", AXI_SLAVE, {}),
    "axi master": ("axi-lite", AXI_MASTER, {}),
}


def failing(design, assume):
    subjects = Posed(Question(design, assume=assume)).subjects
    engines = [(Targets(it), it.targets) for it in subjects.values() if not it.is_paired]
    failed = (it for engine, targets in engines for it in targets if not engine.holds(it))
    return {target.label.rpartition(".")[2] for target in failed}


@pytest.mark.parametrize("side", SIDES)
def test_each_rule_catches_its_bug(tmp_path, side):
    kind, text, options = SIDES[side]
    bugs = list(dict.fromkeys(part.partition("?")[0] for part in text.split("`")[1:]))
    for number, bug in enumerate(bugs, 1):
        text = text.replace(f"`{bug}?", f"(bug == {number})")
    text = f"module top(input clk, rst, input [3:0] bug, {text[1:]} endmodule"
    design = loaded(tmp_path, text, protocol=kind, **options)
    rules = (rule for rule in design.monitor.assertions if not rule.is_limit)
    assert {rule.label.rpartition(".")[2] for rule in rules} == {*bugs}
    assert not failing(design, "bug == 0")
    for number, bug in enumerate(bugs, 1):
        assert bug in failing(design, f"bug == {number}")


def test_only_inputs_can_be_low_in_reset(tmp_path):
    rules = """module rules(input clk, q, output protocol_low_in_reset);
      assign protocol_low_in_reset = q; assert property (@(posedge clk) !q); endmodule"""
    text = "module top(input clk, d, output reg q); always @(posedge clk) q <= d; endmodule"
    assert "must be an input of the design" in refusal(loaded, tmp_path, text, rules=rules)


def test_streams_in_and_out_may_share_a_prefix(tmp_path):
    text = """module top(input clk, rst, valid_i, data_i, ready_i, output ready_o,
        output reg valid_o, data_o);
      assign ready_o = !valid_o;
      always @(posedge clk) if (rst) valid_o <= 0;
        else if (ready_o) {valid_o, data_o} <= {valid_i, data_i}; else valid_o <= !ready_i;
    endmodule"""
    result = bs.check(loaded(tmp_path, text, protocol="stream"))
    assert result.assertions == {"stream.source.valid_held": True, "stream.source.data_held": True}
    assert result.upsets["data_o"].breaks == ("stream.source.data_held",)


@pytest.mark.parametrize(
    ("kind", "ports", "answer", "asks"),
    [
        ("wishbone", "input cyc, stb, output reg ack", "ack", "cyc && stb && !ack"),
        (
            "axi-lite",
            "input arvalid, rready, output arready, output reg rvalid",
            "rvalid",
            "arvalid && !rvalid || rvalid && !rready && !rst",
        ),
    ],
)
def test_a_partner_asks_for_nothing_during_reset(tmp_path, kind, ports, answer, asks):
    """So an answer needs no reset of its own, unless something else can raise it then."""

    def design(also):
        text = f"""module top(input clk, rst, other, {ports});
          {"assign arready = !rvalid;" * (kind == "axi-lite")}
          always @(posedge clk) {answer} <= {asks} || {also}; endmodule"""
        return loaded(tmp_path, text, protocol=kind, reset="rst=1")

    assert not failing(design("0"), ())
    assert any(rule.endswith("asked") for rule in failing(design("rst && other"), ()))


def test_a_port_that_is_missing_is_named(tmp_path):
    text = "module top(input clk, s_tvalid, output s_tredy); assign s_tredy = 1; endmodule"
    assert "'s_ready'" in refusal(loaded, tmp_path, text, protocol="stream:s_")
    assert "there are stream, axi-lite" in refusal(loaded, tmp_path, text, protocol="axi:s_")
