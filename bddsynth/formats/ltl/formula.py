"""LTL objectives, which Spot turns into deterministic parity automata."""

from functools import cache
from typing import Any

from bddsynth.errors import InputError, missing_extra
from bddsynth.formats.text import excerpt
from bddsynth.model.question.objectives import Monitor


class LTL(Monitor):
    """A formula of linear temporal logic holds, such as `G(req -> F q == 3)`. Needs Spot.

    Atoms are Verilog expressions: bare, in parentheses or in double quotes. Inflation widens each
    largest subformula that has no temporal operator, once negations have been pushed inward.
    """

    def __init__(self, formula: str) -> None:
        from bddsynth.formats.hoa import reader as hoa

        if not isinstance(formula, str):
            raise InputError(f"expected an LTL formula as text, not {formula!r}")
        automaton, atoms = _translate(formula)
        super().__init__(hoa.parse(automaton, "ltl"), atoms, inflate_atoms=True)


def _translate(text: str) -> tuple[str, dict[str, str]]:
    """An automaton in HOA, and the expression that each of its propositions stands for."""
    from bddsynth.formats.ltl import syntax as ltl_syntax

    try:
        formula = ltl_syntax.parse(text)
    except InputError as error:
        raise InputError(f"in the formula {excerpt(text)}: {error.cause}") from None
    try:
        import spot
    except ImportError:
        raise missing_extra("an LTL objective", "ltl", "spottl") from None
    propositions: dict[str, str] = {}

    @cache
    def convert(part: ltl_syntax.Formula) -> Any:
        if isinstance(part, ltl_syntax.Operation):
            operands = list(map(convert, part.operands))
            if junction := {"&&": spot.formula.And, "||": spot.formula.Or}.get(part.operator):
                return junction(operands)
            return getattr(spot.formula, part.operator)(*operands)
        if part in ("0", "1"):
            return spot.formula(part)
        name = f"p{len(propositions)}"
        propositions[name] = part
        return spot.formula.ap(name)

    try:
        automaton = _automaton(spot, convert(formula))
    except RuntimeError as error:
        cause = str(error).partition("\n")[0]
        raise InputError(f"Spot cannot translate the formula {excerpt(text)}: {cause}") from None
    # A prefix that nothing can mend must fail `safe`, which no assumption of liveness excuses.
    components = spot.scc_info(automaton)
    components.determine_unknown_acceptance()
    return spot.scc_filter_states(automaton, True, components).to_str("hoa"), propositions


def _automaton(spot: Any, formula: Any) -> Any:
    """Generalized Büchi where that will do: a controller can often serve each set in turn, and
    need not follow the automaton at all. Otherwise parity."""
    if formula.is_syntactic_recurrence():
        automaton = spot.translate(formula, "generic", "deterministic")
        if automaton.num_sets() > 1 and automaton.acc().is_generalized_buchi():
            return automaton
    return spot.translate(formula, "parity", "deterministic")
