"""Text expressions, which must mean what they mean in Verilog."""

from dataclasses import replace
from random import Random

import pytest

import bddsynth as bs
from tests.icarus import simulate
from tests.model.support import evaluator, refusal

WIDTHS = {"a": 1, "b": 3, "w": 8, "up": 4, "s": 4, "t": 6, "x+y": 2}
DECLARATIONS = r"""
reg a; reg [2:0] b; reg [7:0] w; reg [0:3] up; reg signed [3:0] s; reg signed [5:0] t;
reg [1:0] \x+y ;
"""
SIZED = r"""a b w up s t s t w[5:2] b[1] up[1:3] up[0] s[3:0] t[5] \x+y \x+y@[1]
    1'b1 4'b10_01 3'o5 8'hF0 5'd17 4'sb1010 6'sd3""".split()  # noqa: SIM905
UNSIZED = ["0", "1", "3", "200", "'hFFFFFFFF", "'b101", "2147483647"]
UNARY = "! ~ - + & | ^ ~& ~| ~^ ^~".split()  # noqa: SIM905
BINARY = "|| && | ^ ~^ ^~ & == != === !== < <= > >= + - * + - << >> <<< >>>".split()  # noqa: SIM905


@pytest.fixture(scope="module")
def plant():
    circuit = bs.Circuit()
    for name, width in WIDTHS.items():
        circuit.input(name, width)
    return replace(circuit.netlist(), ascending=frozenset(["up"]), signed=frozenset("st"))


def random_text(rng, depth, leaves):
    def part(leaves=leaves):
        return random_text(rng, rng.randrange(depth), leaves)

    if not depth:
        return rng.choice(leaves).replace("@", " ") + " "
    match rng.randrange(10):
        case 0:
            return f"{rng.choice(UNARY)}({part()})"
        case 1:
            return f"{rng.choice(UNARY)}{random_text(rng, 0, leaves)}"
        case 2:
            return f"{part()} ? {part()} : {part()}"
        case 3:
            return rng.choice(["{%s, %s}", "{2{%s, %s}}"]) % (part(SIZED), part(SIZED))
        case 4:
            return f"({part()})"
    return f"{part()} {rng.choice(BINARY)} {part()}"


def test_random_expressions_agree_with_icarus(plant):
    rng = Random(1)
    texts = [random_text(rng, 5, SIZED + UNSIZED) for _ in range(600)]
    widths = [rng.choice([1, 4, 9, 40]) for _ in texts]
    cases = [{name: rng.getrandbits(width) for name, width in WIDTHS.items()} for _ in range(5)]
    lines = [f"module bench; {DECLARATIONS}", *(f"reg [{n - 1}:0] r{n};" for n in (1, 4, 9, 40))]
    lines.append("task show; begin")
    lines += [
        f'r{n} = {text}; $display("%0d", r{n});' for text, n in zip(texts, widths, strict=True)
    ]
    lines.append("end endtask initial begin")
    for case in cases:
        lines += [*(f"\\{name} = {value};" for name, value in case.items()), "show;"]
    printed = simulate("\n".join([*lines, "end endmodule\n"]), options=["-gstrict-expr-width"])
    for number, (text, width) in enumerate(zip(texts, widths, strict=True)):
        evaluate = evaluator(plant, text, width)
        assert [str(evaluate(**case)) for case in cases] == printed[number :: len(texts)], text


def test_names_that_need_no_escape_and_names_that_do():
    circuit = bs.Circuit()
    for name in ("u.core[1].q", "a b", "7", "one"):
        circuit.input(name)
    circuit.input("mem[2]", 2)
    plant = circuit.netlist()
    for text, name in [
        ("u.core[1].q && 1", "u.core[1].q"),
        ("a b", "a b"),
        ("\\7", "7"),
        ("one[0]", "one"),
        ("mem[2][1]", "mem[2][1]"),
        ("mem[2] == 2", "mem[2][1]"),
    ]:
        assert [evaluator(plant, text)(**{name: value}) for value in (0, 1)] == [0, 1]
    assert refusal(evaluator, plant, "7") == (
        "in '7': '7' is both a number and a name; write \\7 for the name, or 'd7 for the number"
    )
    assert evaluator(plant, "'d7")() == 7


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the expression ends too soon"),
        ("a &&", "the expression ends too soon"),
        ("a = 1", "unexpected '=' at column 3"),
        ("a b", "unexpected 'b' at column 3"),
        ("b / 0", "division by zero"),
        ("upp", "no signal named 'upp'; did you mean 'up'?"),
        ("b[3:1]", "no signal named 'b[3]'; there are 'b[0]' to 'b[2]'"),
        ("b[0:2]", "'b[0:2]' runs backwards; write 'b[2:0]'"),
        ("up[2:0]", "'up[2:0]' runs backwards; write 'up[0:2]'"),
        ("2'd4", "2'd4 does not fit in 2 bits"),
        ("8'h0x1", "8'h0x1 is not a number, or has an x or z"),
        ("4'b0b1", "4'b0b1 is not a number, or has an x or z"),
        ("0'b0", "a number has 1 to 65536 bits, not 0"),
        ("{0{a}}", "cannot repeat a value 0 times"),
        ("{999999999{a}}", "cannot repeat a value 999999999 times"),
        ("{{65536{a}}, a}", "a value has at most 65536 bits"),
    ],
)
def test_mistakes_are_named(plant, text, cause):
    assert refusal(evaluator, plant, text) == f"in '{text}': {cause}"


@pytest.mark.parametrize(
    "nest",
    [
        lambda n: "(a | " * n + "a" + ")" * n,
        lambda n: "{" * n + "a" + "}" * n,
        lambda n: "~" * n + "a",
        lambda n: "a ? a : " * min(n, 200) + "a",
    ],
)
def test_deep_nesting_is_refused(plant, nest):
    assert evaluator(plant, nest(98))(a=1) == 1
    for depth in (102, 2_000_000):
        assert refusal(evaluator, plant, nest(depth)).endswith("is nested more than 100 deep")


def test_a_long_flat_expression_works(plant):
    listed = evaluator(plant, " || ".join(f"(w == 8'd{2 * n % 256})" for n in range(2000)))
    assert [listed(w=value) for value in (6, 7)] == [1, 0]
    assert evaluator(plant, " ^ ".join(["a"] * 3001))(a=1) == 1


def test_pyeda_expressions_are_predicates(plant):
    eda = pytest.importorskip("pyeda.inter")
    a, b = eda.exprvar("a"), eda.exprvars("b", 3)
    evaluate = evaluator(plant, eda.ITE(a, b[0] ^ b[2], ~b[1]))
    assert [evaluate(a=1, b=n) for n in range(8)] == [0, 1, 0, 1, 1, 0, 1, 0]
    assert [evaluate(a=0, b=n) for n in range(8)] == [1, 1, 0, 0, 1, 1, 0, 0]
