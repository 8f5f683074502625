import sys
from random import Random

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from bddsynth.engines.explicit import engine
from bddsynth.errors import InputError
from bddsynth.formats.ltl import automata
from bddsynth.formats.ltl import syntax as ltl_syntax
from bddsynth.formats.ltl.formula import LTL
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.question.disturbances import Upsets
from bddsynth.model.question.objectives import Always, Buchi, Persist, Reach
from bddsynth.model.question.problem import pose
from tests.formats.lassos import accepts, random_lasso, run, spot_accepts
from tests.random_models import quietly_posed, random_predicate, random_problem


@pytest.fixture
def spot():
    return pytest.importorskip("spot", reason="needs the 'ltl' extra")


def shown(formula):
    if isinstance(formula, str):
        return f"<{formula}>"
    return f"{formula.operator}[{' '.join(map(shown, formula.operands))}]"


@pytest.mark.parametrize(
    ("text", "normal_form"),
    [
        ("G F q == 3", "G[F[<q == 3>]]"),
        ("GF(q[1:0] != 2'b11)", "G[F[<(q[1:0] != 2'b11)>]]"),
        ('G(req -> F "q + 1 == 3")', "G[||[premise[<!(req)>] F[<q + 1 == 3>]]]"),
        ("F (q + 1) * 2 == 4'hF", "F[<(q + 1) * 2 == 4'hF>]"),
        ("G10 U Fault W X1", "U[<G10> W[<Fault> <X1>]]"),
        ('F X[0] & G top.G & X "U" & X \\F ', "&&[F[<X[0]>] G[<top.G>] X[<U>] X[<\\F >]]"),
        ("!(a U G b)", "R[<!(a)> F[<!(b)>]]"),
        ("!a M ~X b", "M[<!a> X[<!(b)>]]"),
        ("a & G b & (c & X d)", "&&[G[<b>] X[<d>] <(a) && (c)>]"),
        ("!(a -> b | X c)", "&&[premise[<a>] <!(b)> X[<!(c)>]]"),
        ("G(a -> q & 4)", "G[<(!(a)) || (q & 4)>]"),
        ("G(a | b && c)", "G[<(a || b && c)>]"),
        ("G a | F b && X c", "||[G[<a>] &&[F[<b>] X[<c>]]]"),
        ("a U b & c", "&&[U[<a> <b>] <c>]"),
        ("F &q && G ~|{a, b}", "&&[F[<&q>] G[<!|{a, b}>]]"),
        ("F a ? b && c : d", "F[<a ? b && c : d>]"),
        ("true U !false", "U[<1> <1>]"),
        ("[](a => <>b)", "G[||[premise[<!(a)>] F[<b>]]]"),
        ("[]<>a /\\ b /\\ c >= 1", "&&[G[F[<a>]] <(b) && (c >= 1)>]"),
        ("G(a <=> b <= 2)", "G[<!(a) == !(b <= 2)>]"),
        ("X[2] !a", "X[X[<!a>]]"),
        ("F[0:2] a", "||[<a> X[||[<a> X[<a>]]]]"),
        ("!G[1..2](a)", "X[||[<!((a))> X[<!((a))>]]]"),
        ("F[1:$] a", "X[F[<a>]]"),
        ("X[1] U F[1:0] != 2", "U[<X[1]> <F[1:0] != 2>]"),
    ],
)
def test_normal_forms(text, normal_form):
    assert shown(ltl_syntax.parse(text)) == normal_form


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "the formula ends too soon"),
        ("G", "the formula ends too soon"),
        ("G (a", "the '(' at column 3 is open"),
        ("G a)", "unexpected ')' at column 4"),
        ("a G b", "unexpected 'G' at column 3"),
        ("U a", "unexpected 'U' at column 1"),
        ("q == (F a)", "unexpected '(' at column 6"),
        ('F "a', "unexpected '\"' at column 3"),
        ('F "a) || (b"', "in 'a) || (b': unexpected ')' at column 2"),
        ("F a b", "in 'a b': unexpected 'b' at column 3"),
        ("X " * 5000 + "a", "nested more than 64 deep"),
        ("X" * 5000 + " a", "nested more than 64 deep"),
        ("(" * 500 + "F a" + ")" * 500, "nested more than 64 deep"),
        ("F a xor " * 500 + "a", "nested more than 64 deep"),
        ("a U " * 500 + "a", "nested more than 64 deep"),
    ],
    ids=lambda text: text[:20],
)
def test_refusals(text, cause):
    with pytest.raises(InputError) as caught:
        LTL(text)
    assert str(caught.value).startswith("in the formula '")
    assert str(caught.value).endswith(cause)


PIECES = [*"FGXUab1()!&|^\"{}[]?:\\'", "->", "<->", "xor", "==", "true", " "]


@settings(max_examples=300)
@given(st.lists(st.sampled_from(PIECES), max_size=8))
def test_any_text_gives_a_formula_or_a_message(pieces):
    try:
        assert ltl_syntax.parse(" ".join(pieces))
    except InputError as error:
        assert error.cause


def test_without_spot_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "spot", None)
    with pytest.raises(InputError, match="'ltl' extra: pip install 'spottl'"):
        LTL("F a")


def random_formula(rng, size):
    if size < 1:
        return rng.choice([*"abc" * 5, "true", "false"])
    if rng.random() < 0.45:
        return f"{rng.choice(['F', 'G', 'X', '!', 'GF', 'FG'])} {random_formula(rng, size - 1)}"
    left = rng.randrange(size)
    operator = rng.choice(["U", "R", "W", "M", "&", "|", "&", "|", "->", "<->", "xor"])
    text = f"{random_formula(rng, left)} {operator} {random_formula(rng, size - 1 - left)}"
    return rng.choice([text, f"({text})"])


@pytest.mark.parametrize("seed", range(60))
def test_a_formula_means_what_it_means_to_spot(spot, seed):
    rng, plant = Random(seed), Circuit()
    text = random_formula(rng, 6)
    for name in "abc":
        plant.input(name)
    scope = Scope.of(plant.netlist())
    goal = LTL(text)._goal(scope)
    ours, theirs = scope.builder.finish(goal=goal), spot.translate(text)
    for _ in range(8):
        lasso = random_lasso(rng, "abc")
        assert accepts(ours, *lasso) == spot_accepts(spot, theirs, "abc", *lasso), (text, lasso)


@pytest.mark.parametrize("seed", range(60))
def test_automata_for_parts_act_as_the_one_for_the_whole(spot, seed, monkeypatch):
    """They accept the same words, and see at the same step that nothing can mend a word."""
    rng = Random(seed)

    def junction(depth):
        if not depth or rng.random() < 0.2:
            return f"{rng.choice(['G', 'G', 'F', 'GF', 'FG', ''])}({random_formula(rng, 1)})"
        return "(" + rng.choice("&&|").join(junction(depth - 1) for _ in range(2 + seed % 2)) + ")"

    formula = spot.negative_normal_form(spot.formula(junction(2)))
    monkeypatch.setattr(automata, "_FEW_PROPOSITIONS", 0)
    parts, whole = automata.translate.__wrapped__(formula), automata._whole(formula)
    for _ in range(20):
        stem, loop = random_lasso(rng, "abc")
        assert accepts(parts, stem, loop) == accepts(whole, stem, loop), (formula, stem, loop)
        safe = ([it for _, it, _ in run(side, stem + loop * 3)] for side in (parts, whole))
        assert len({[*steps, False].index(False) for steps in safe}) == 1, (formula, stem, loop)


def test_a_long_conjunction_has_a_set_for_each_term(spot):
    plant = Circuit()
    plant.next(plant.register("q", 5), plant.control("u", 5))
    formula = LTL(" && ".join(f"G F (q == {value})" for value in range(24)))
    game = pose(plant, formula)
    assert (game.relaxed.kind, len(game.relaxed.sets), game.monitors) == ("buchi", 24, ())


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.parametrize(
    ("prefix", "objective", "share"),
    [("F", Reach, 0.2), ("G", Always, 0.7), ("G F", Buchi, 0.2), ("F G", Persist, 0.6)],
)
def test_simple_formulas_are_the_simple_objectives(spot, prefix, objective, share, seed):
    problem = random_problem(seed)
    predicate = random_predicate(Random(seed), problem["plant"], share)
    games = [
        quietly_posed(problem | {"objective": goal})
        for goal in (objective(predicate), LTL(f"{prefix} ({predicate})"))
    ]
    for recover in (False, True):
        direct, translated = (engine.solve(game, recover=recover) for game in games)
        assert (translated.opt, translated.radius) == (direct.opt, direct.radius)
        assert translated.values.layers() == direct.values.layers()


def test_an_assumption_of_liveness_excuses_no_broken_invariant(spot):
    plant = Circuit()
    plant.input("i")
    plant.output("low", 0)
    plant.output("high", 1)

    def radius(formula):
        return engine.solve(pose(plant, LTL(formula), Upsets(0), assume_often="i")).radius

    assert radius("G high & G F i") == 0
    assert radius("G low & G F i") is None
    assert radius("(low U (high & X low)) & (F G i | G F high)") is None


def test_a_negated_atom_is_inflated_and_not_shrunk(spot):
    plant = Circuit()
    plant.next(plant.register("q", 2), 0)
    assert engine.solve(pose(plant, LTL("!F q != 0"))).radius == 1
