"""LTL objectives, which Spot turns into deterministic parity automata."""

from functools import cache
from typing import Any

from bddsynth.errors import InputError
from bddsynth.formats.text import excerpt
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.goal import Goal
from bddsynth.model.netlist import TRUE, Lit, Netlist, cone
from bddsynth.model.question.objectives import Inflate, Objective, watching
from bddsynth.runtime import progress

_FEW_NODES = 7  # of an atom that may be spelt out in the signals that it reads


class LTL(Objective):
    """A formula of linear temporal logic holds, such as `G(req -> F q == 3)`. Needs Spot.

    Atoms are Verilog expressions: bare, in parentheses or in double quotes. Inflation widens each
    largest subformula that has no temporal operator, once negations have been pushed inward. It
    leaves alone the premise of an implication that has a temporal operator, such as `req` above.
    """

    _is_automaton = True

    def __init__(self, formula: str) -> None:
        from bddsynth.formats.ltl import automata, syntax

        if not isinstance(formula, str):
            raise InputError(f"expected an LTL formula as text, not {formula!r}")
        try:
            self._text, self._formula = formula, syntax.parse(formula)
        except InputError as error:
            raise InputError(f"in the formula {excerpt(formula)}: {error.cause}") from None
        automata.spot()

    def _goal(self, scope: Scope) -> Goal[Lit]:
        return watching(scope, *self._translated(scope, Lit))

    def _goals(self, scope: Scope, inflate: Inflate) -> tuple[Goal[Lit], Goal[Lit]]:
        plain, inflated = self._translated(scope, Lit), self._translated(scope, inflate)
        goal = watching(scope, *plain)
        return goal, goal if inflated == plain else watching(scope, *inflated)

    def _translated(self, scope: Scope, inflate: Inflate) -> tuple[Netlist, dict[str, Lit]]:
        """An automaton, and the literal that each of its propositions stands for."""
        from bddsynth.formats.ltl import automata, syntax

        spot, propositions = automata.spot(), dict[Lit, str]()

        gates = scope.builder.gates

        @cache
        def letter(lit: Lit, spelt_out: bool) -> Any:
            """An atom and its negation share a proposition: each one more doubles the letters."""
            if lit <= TRUE:
                return spot.formula(str(lit))
            if lit & 1:
                return spot.formula.Not(letter(lit ^ 1, spelt_out))
            gate = gates[lit >> 1]
            if gate and spelt_out and len(cone(gates, [lit])) <= _FEW_NODES:
                return spot.formula.And([letter(part, spelt_out) for part in gate])
            return spot.formula.ap(propositions.setdefault(lit, f"p{len(propositions)}"))

        @cache
        def convert(part: syntax.Formula, is_premise: bool, spelt_out: bool) -> Any:
            if isinstance(part, syntax.Operation):
                if part.operator == syntax.PREMISE:
                    return convert(part.operands[0], True, spelt_out)
                operands = [convert(operand, is_premise, spelt_out) for operand in part.operands]
                if junction := {"&&": spot.formula.And, "||": spot.formula.Or}.get(part.operator):
                    return junction(operands)
                return getattr(spot.formula, part.operator)(*operands)
            lit = Lit(part) if part in ("0", "1") else scope.holds(part)
            return letter(lit if is_premise else inflate(lit), spelt_out)

        # Many small atoms over a few signals make fewer propositions if they are spelt out.
        ways = []
        for spelt_out in False, True:
            propositions = {}
            ways.append((convert(self._formula, False, spelt_out), propositions))
        formula, propositions = min(ways, key=lambda way: len(way[1]))
        progress.doing("translating the formula")
        try:
            automaton = automata.translate(formula)
        except RuntimeError as error:
            cause, text = str(error).partition("\n")[0], excerpt(self._text)
            raise InputError(f"Spot cannot translate the formula {text}: {cause}") from None
        return automaton, {name: lit for lit, name in propositions.items()}
