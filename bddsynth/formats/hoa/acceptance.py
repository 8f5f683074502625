"""HOA's acceptance formulas as goals, in which the least colour seen infinitely often decides."""

from collections import defaultdict
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bddsynth.engines.sat.solver import Solver
from bddsynth.formats.hoa.syntax import Tokens
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Kind
from bddsynth.model.netlist import Lit


class Term(NamedTuple):
    """Inf, or else Fin, of the edges that have a mark, or else of those that lack it."""

    infinite: bool
    mark: int
    present: bool


class Junction(NamedTuple):
    needs_all: bool
    parts: tuple["Term | Junction", ...]


Formula = Term | Junction
Edges = Callable[[frozenset[int]], bool]  # a set of edges, told by their marks


class Acceptance(NamedTuple):
    marks: int
    kind: Kind
    sets: list[Edges]


_CONSTANTS = {"t": Junction(True, ()), "f": Junction(False, ())}


def parse(tokens: Tokens, name: str) -> Acceptance:
    """What follows `Acceptance:`. The file's own `name` for it serves only to refuse it."""
    start = tokens.position
    marks = tokens.number("number of acceptance sets")

    def term() -> Formula:
        if tokens.next in _CONSTANTS:
            return _CONSTANTS[tokens.take()]
        if tokens.next not in ("Inf", "Fin"):
            raise tokens.expected("Inf, Fin, t or f")
        infinite = tokens.take() == "Inf"
        tokens.expect("(")
        present = not tokens.accept("!")
        mark = tokens.number("acceptance set", marks)
        tokens.expect(")")
        return Term(infinite, mark, present)

    formula = tokens.formula(term, partial(_join, True), partial(_join, False))
    if formula == _CONSTANTS["t"]:
        return Acceptance(marks, "always", [])
    recurring = [_recurring(part) for part in _parts(formula, True)]
    if not any(rest for _, rest in recurring):
        return Acceptance(marks, "buchi", [_union(terms) for terms, _ in recurring])
    if colours := _colours(formula):
        return Acceptance(marks, "parity", colours)
    raise tokens.error(
        f"{name or 'this'} acceptance is not supported, only parity, Büchi, generalized Büchi, "
        "co-Büchi and one pair of Rabin or Streett; Spot's 'autfilt -D -P' converts to parity",
        start,
    )


def _join(needs_all: bool, parts: list[Formula]) -> Formula:
    flat = tuple(dict.fromkeys(inner for part in parts for inner in _parts(part, needs_all)))
    if (decisive := Junction(not needs_all, ())) in flat:
        return decisive
    return flat[0] if len(flat) == 1 else Junction(needs_all, flat)


def _parts(formula: Formula, needs_all: bool) -> tuple[Formula, ...]:
    if isinstance(formula, Junction) and formula.needs_all == needs_all:
        return formula.parts
    return (formula,)


def _recurring(formula: Formula) -> tuple[list[Term], list[Formula]]:
    """Split `formula` as Inf | Inf | ... | rest."""
    parts = _parts(formula, False)
    terms = [part for part in parts if isinstance(part, Term) and part.infinite]
    return terms, [part for part in parts if part not in terms]


def _colours(formula: Formula) -> list[Edges] | None:
    """The parity condition that the formula is, however it is written; None if it is not one.

    The least colour is the marks that settle the matter if they recur, whatever else does. The
    next is those that do so once these are ruled out, and so on.
    """
    builder = Builder("")
    recurs: dict[Term, Lit] = defaultdict(builder.leaf)

    def holds(part: Formula) -> Lit:
        if isinstance(part, Term):
            return recurs[part._replace(infinite=True)] ^ (not part.infinite)
        return (builder.all if part.needs_all else builder.any)(map(holds, part.parts))

    accepted, solver = holds(formula), Solver(builder.gates)
    levels: list[list[Term]] = []
    while solver.satisfy([other := accepted ^ (len(levels) % 2 == 0)]) is not None:
        terms, candidates = [], list(recurs)
        while candidates:
            term = candidates.pop(0)
            if (example := solver.satisfy([other, recurs[term]])) is None:
                terms.append(term)
            else:
                candidates = [it for it in candidates if not example.get(recurs[it])]
        if levels and not terms:
            return None
        levels.append(terms)
        for term in terms:
            solver.require(recurs.pop(term) ^ 1)
    colours = list(map(_union, levels))
    if len(levels) % 2 == 0:  # a play that sees no colour is accepted
        coloured = _union([term for level in levels for term in level])
        colours.append(lambda marks: not coloured(marks))
    return colours


def _union(terms: list[Term]) -> Edges:
    return lambda marks: any((term.mark in marks) == term.present for term in terms)
