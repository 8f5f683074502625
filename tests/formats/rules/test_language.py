"""Each way of writing a rule, with one assertion that holds and one that does not."""

import pickle

import pytest

import bddsynth as bs
from tests.watching import first_failures, loaded, safety

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")

# `q` is `a` one cycle late, and `n` counts to 5.
TOP = """{before}
module top(input clk, rst, a, b, input signed [3:0] d, output reg q, output reg [2:0] n,
           output reg signed [3:0] held);
  always @(posedge clk) if (rst) {{q, n}} <= 0; else begin q <= a; n <= n == 5 ? 0 : n + 1; end
  always @(posedge clk) held <= d;
{rules}
endmodule
{after}"""
DEFAULTS = "default clocking @(posedge clk); endclocking default disable iff (rst);"


def design(folder, rules, before="", after="", **options):
    return loaded(folder, TOP.format(rules=rules, before=before, after=after), **options)


def test_the_forms_of_a_rule(tmp_path):
    package = """package kit; localparam TOP = 5;
      sequence twice(x); x ##1 x; endsequence
      property below(logic [2:0] x, int by = 0); x <= TOP - by; endproperty
    endpackage
    `define SAYS(name, p) name: assert property (p) else $error; name``_c: cover property (p);
    checker lags(early, late, rst, event tick = $inferred_clock);
      default clocking @tick; endclocking
      bit seen = 0;
      always_ff @tick seen <= early && !rst;
      same: assert property (late == seen);
    endchecker"""
    watcher = """module watcher #(parameter LIMIT = 0) (input clk, input [2:0] n);
      always @(posedge clk) limit: assert (n <= LIMIT);
    endmodule
    bind top watcher #(5) bound_yes (.*);
    bind top watcher #(4) bound_no (.clk, .n);
    bind top lags tied_yes (a, q, rst, posedge clk);"""
    rules = f"""{DEFAULTS} import kit::below;
      localparam TOP = 0;
      let rises(x) = x && !$past(x);
      function automatic logic odd(logic [2:0] x); return x[0]; endfunction
      (* anyconst *) reg [2:0] fixed; (* anyseq *) reg [2:0] loose; wire [1:0] chosen = $anyconst;
      `SAYS(macro_yes, a |=> q) `SAYS(macro_no, a |-> q)
      named_yes: assert property (kit::twice(a) |-> q);
      named_no: assert property (kit::twice(.x(b)) |-> q);
      default_yes: assert property (below(n));
      default_no: assert property (below(n, 1));
      cast_yes: assert property (below(4'd8 + n));
      let_yes: assert property (rises(n == 1) |=> n == 2);
      let_no: assert property (rises(a) |-> q);
      call_yes: assert property (odd(n) |=> !odd(n));
      call_no: assert property (odd(n) |=> n != 0);
      deep_yes: assert property (n == 3 |-> $past(n, 3) == 0);
      deep_no: assert property (n == 3 |-> $past(n, 2) == 0);
      gated_yes: assert property (n == 5 |-> $past(n, 1, n == 2) == 2);
      nested_yes: assert property (n == 4 |-> $past($past(n) + 1) == 3);
      signed_yes: assert property (##1 $past(d) < 0 |-> held[3]);
      signed_no: assert property (##1 $past(d) < 0 |-> 0);
      constant_yes: assert property (##1 $past(3'd2) == 2 && $past(1'b1) && !$past(1'b0));
      edges_yes: assert property (##2 $rose(q) == $past($rose(a)) && $fell(n) == !n[0]);
      change_yes: assert property (##1 $changed(n) && !$stable(n) && $sampled(n) == n);
      count_yes: assert property ($countones(n) < 3 && $onehot0(n & 3'b110) && !$isunknown(q));
      count_no: assert property ($onehot(n));
      const_yes: assert property (##1 $stable(fixed) && $stable(chosen));
      const_no: assert property (fixed != 6 || chosen != 2);
      seq_no: assert property (##1 $stable(loose));
      after_reset_yes: assert property ($past(rst) |-> n == 0);
      in_reset_no: assert property (!$past(rst));
      starts_equal_yes: assert property (held == $past(d));
      starts_related_yes: assert property ($past(a && b) |-> $past(a));
      starts_free_no: assert property ($past(rst) |-> !$past(a));
      disabled_yes: assert property (disable iff (b) b |-> 0);
      always @(posedge clk) if (n == 2) inside_yes: assert property (##1 n == 3);
      always @(posedge clk) if (n == 2) inside_no: assert property (##1 n == 2);
      always @(posedge clk) begin : block
        for (int i = 0; i < 2; i++) if (n[2]) loop_no: assert (!n[i]);
        case (n) 6, 7: case_yes: assert (0); default: case_no: assert (n); endcase
      end
      always_comb begin logic t; t = a; t = t | !a; comb_yes: assert (t); end
      deferred_no: assert final (a);
      for (genvar i = 0; i < 2; i++) begin : lane
        delay_yes: assert property (n == 0 |-> ##(i + 1) n == i + 1);
      end
      if (1) alone_yes: assert property (n < 6);
      if (0) never: assert property (a intersect b);
      lags checker_yes (a, q, rst), checker_no (.early(b), .late(q), .rst);
      reg declared = 1; always @(posedge clk) declared <= 0;
      initial begin power_yes: assert (rst && declared); power_no: assert (!q); end
      later_yes: assert property (!declared);"""
    netlist = design(tmp_path, rules, package, watcher)
    found = safety(netlist)
    assert found == {label: "_yes" in label for label in found}
    labels = {"lane[1].delay_yes", "block.loop_no", "bound_no.limit", "checker_no.same"}
    assert len(found) == 49 and labels | {"tied_yes.same"} < set(found)
    assert len(netlist.flip_flops) == 8
    assert safety(pickle.loads(pickle.dumps(netlist))) == found


def test_a_rule_with_no_label_is_called_by_its_place(tmp_path):
    rules = "function f(x); assert (x); return x; endfunction\nalways @* assert (f(a) || 1);"
    assert safety(design(tmp_path, rules)) == {"design.sv:6": False, "design.sv:7": True}


def test_registers_that_only_rules_read_are_not_the_designs(tmp_path):
    rules = f"""{DEFAULTS} reg seen, covered, follows, aside;
      always @(posedge clk) {{seen, covered, follows, aside}} <= {{a, b, seen, q}};
      assert property (q |-> seen); cover property (covered);"""
    netlist = design(tmp_path, rules)
    assert {"aside", "q"} == {name for name in netlist.flip_flops if "[" not in name}


@pytest.mark.parametrize(
    ("rule", "latches"),
    [
        ("a |-> ##[1:1000000] b", 22),
        ("a |=> !b [*1000000]", 21),
        ("a [*1000000] |-> b", 21),
        ("$rose(a) |-> a [*1000000] ##1 !a", 22),
        ("a |-> b throughout ##[0:1000000] (q ##1 a)", 45),
        ("a |=> always [0:1000000] b", 22),
        ("a |-> b [->1000000] ##1 q", None),
        ("a |-> ##1000000 b", None),
    ],
)
def test_a_long_wait_is_a_counter(tmp_path, rule, latches):
    text = f"{DEFAULTS} assert property ({rule});"
    if latches is None:
        with pytest.raises(bs.InputError, match=r"design.sv:6: several attempts can be inside"):
            design(tmp_path, text)
    else:
        monitor = design(tmp_path, text).monitor
        needed = monitor.circuit.influence([monitor.assertions[0].fails])
        assert sum(latch.lit in needed for latch in monitor.circuit.latches) <= latches


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        ("assert property (a intersect b);", "'intersect' is not supported"),
        ("assert property (first_match(a ##1 b) |-> q);", "'first_match' is not supported"),
        ("assert property (accept_on (a) b);", "accept_on"),
        ("assert property (s_eventually always a);", "endless weak operator"),
        ("sequence s; int v; (a, v = 1); endsequence assert property (s);", "local variable"),
        ("property p; a and nexttime p; endproperty assert property (p);", "recursive"),
        ("assert property (a ##1 @(posedge b) q);", "exactly one clock"),
        ("assert property (@(negedge clk) a);", "other edge"),
        ("assert property (@(posedge b) a);", "'b' is not a clock port"),
        ("assert property (@(posedge clk iff a) b);", "'iff'"),
        ("final assert (a);", "final block"),
        ("initial begin @(posedge clk); assert (a); end", "waiting in an initial block"),
        ("reg t; always @(posedge clk) begin t = a; assert ($past(t)); end", "sampling 't'"),
        ("assert property (c);", "undeclared identifier 'c'"),
    ],
)
def test_what_is_not_supported_is_refused_by_its_line(tmp_path, rule, cause):
    with pytest.raises(bs.InputError, match=rf"design.sv:7: .*{cause}"):
        design(tmp_path, f"{DEFAULTS}\n{rule}")


def test_a_deadline_bounds_each_wait_in_an_assertion(tmp_path):
    rules = f"""{DEFAULTS} soon: assert property (a |-> s_eventually b);
      fair: assume property (s_eventually b);"""
    monitor = design(tmp_path, rules, deadline=6).monitor
    assert first_failures(monitor, [{"a"}, *[()] * 5, {"b"}, {"a"}, {"a"}, *[()] * 9]) == {
        "soon": 13
    }
    assert monitor.assumptions[0].often and not monitor.assertions[0].often


@pytest.mark.parametrize("rule", ["not (s_eventually a)", "a s_until b", "not (always a)"])
def test_a_deadline_fits_no_other_liveness(tmp_path, rule):
    with pytest.raises(bs.InputError, match=r"design.sv:6: .*given a deadline"):
        design(tmp_path, f"{DEFAULTS} assert property ({rule});", deadline=3)


def test_a_weak_wait_gets_a_caution(tmp_path):
    netlist = design(tmp_path, f"{DEFAULTS} idle: assert property (a |-> ##[1:$] b);")
    assert [it for it in netlist.cautions if "'idle' can never fail" in it and "s_eventually" in it]


def test_assertions_are_never_left_out_in_silence(tmp_path):
    rules = "always @* begin assert (a); assume (b); cover (a); end // psl assert always a;"
    notes = " ".join(design(tmp_path, rules, assertions=False).notes)
    assert "2 assertions and assumptions were left out" in notes and "1 PSL assertion" in notes
    hidden = "`ifndef SYNTHESIS\nalways @* x: assert (a);\n`endif"
    with pytest.raises(bs.InputError, match=r"no assertion.*-U SYNTHESIS"):
        design(tmp_path, hidden)
    hidden += "\n// pragma translate_off\nalways @* y: assert (b);\n// pragma translate_on"
    assert list(safety(design(tmp_path, hidden, undefine="SYNTHESIS"))) == ["x", "y"]
    with pytest.warns(bs.ModelWarning, match="after translate_off"):
        design(tmp_path, hidden + "\nalways @* assert (a);")


def test_a_rule_steps_with_its_own_clock(tmp_path):
    text = """module top(input fast, slow, rst, a, output reg p, q);
      always @(posedge fast) p <= !rst && a;
      always @(posedge slow) q <= !rst && a;
      own: assert property (@(posedge slow) disable iff (rst) a |=> q);
      other: assert property (@(posedge fast) disable iff (rst) a |=> q);
    endmodule"""
    assert safety(loaded(tmp_path, text)) == {"own": True, "other": False}


def test_a_file_of_rules_is_connected_by_name_and_position(tmp_path):
    top = """module top #(parameter W = 2) (input clk, rst_n, output reg [0:W-1] q);
      always @(posedge clk or negedge rst_n) if (!rst_n) q <= 1; else q <= q;
    endmodule"""
    rules = """module rules #(parameter W = 2, START = 0) (input clk, rst_n, input [W-1:0] q);
      stays: assert property (@(posedge clk) disable iff (!rst_n) q == START);
    endmodule"""
    assert safety(loaded(tmp_path, top, rules)) == {"stays": False}
    assert safety(loaded(tmp_path, top, rules, parameters={"W": 5, "START": 1})) == {"stays": True}
    with pytest.raises(bs.InputError, match="no parameter of top named 'STRAT'"):
        loaded(tmp_path, top, rules, parameters={"STRAT": 1})
    with pytest.raises(bs.InputError, match=r"rules.sv: the input 'q' has 3 bits.* has 2"):
        loaded(tmp_path, top, rules.replace("W-1", "W"))
    with pytest.raises(bs.InputError, match=r"rules.sv: no signal of the design named 'rstn'"):
        loaded(tmp_path, top, rules.replace("rst_n", "rstn"))


def test_rules_from_python():
    plant = bs.Circuit("counter")
    n = plant.register("n", 3)
    plant.next(n, n + plant.input("go"))
    rules = bs.Rules()
    n = rules.input("n", 3)
    rules.assertion("moves", n == 2, when=n == 1, after=1)
    rules.assertion("soon", n == 0, when=n == 1, within=7)
    rules.assertion("lasts", n != 0, when=n == 1, lasting=8)
    assert not any(safety(bs.load(plant, rules=rules)).values())
    rules.assumption("runs", rules.input("go"))
    assert safety(bs.load(plant, rules=rules)) == {"moves": True, "soon": True, "lasts": False}
    plain = bs.Circuit()
    plain.output("small", plain.input("n", 3) < 7)
    assert safety(bs.load(plant, rules=plain)) == {"small": False}
    with pytest.raises(bs.InputError, match="rules are no design"):
        bs.check(rules)
