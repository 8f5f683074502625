"""From the syntax of a concurrent assertion to a `Property`."""

from collections.abc import Callable, Iterator
from itertools import count
from typing import NamedTuple

from bddsynth.formats.rules import naming, properties
from bddsynth.formats.rules.naming import Clock, Unsupported, Written, unsupported
from bddsynth.formats.rules.properties import (
    ANY,
    EMPTY,
    FAILS,
    Bound,
    Concat,
    During,
    Junction,
    Match,
    Pair,
    Property,
    Repeat,
    Sequence,
    Term,
    Until,
    concat,
    holding,
    negation,
    repeat,
)
from bddsynth.model.netlist import FALSE, Lit

_Range = tuple[int, int | None]
_REFUSED = {
    "IntersectSequenceExpr": "'intersect'",
    "WithinSequenceExpr": "'within'",
    "FirstMatchSequenceExpr": "'first_match'",
    "AcceptOnPropertyExpr": "an abort such as 'accept_on'",
    "CasePropertyExpr": "'case' on properties",
    "ExpressionOrDist": "'dist'",
}


class Deadline(NamedTuple):
    cycles: int
    paused: Lit = FALSE  # cycles that do not count


class Translation:
    """Asks for each Boolean `term` and each constant `number`, always in the same order."""

    def __init__(
        self,
        term: Callable[[Written], Lit],
        number: Callable[[Written], int],
        deadline: Deadline | None = None,
    ) -> None:
        self._term, self._number, self._deadline = term, number, deadline
        self._keys = count(1)
        self._negated = False
        self.clocks: list[Clock] = []  # of the terms
        self.disable: Written | None = None

    def property(self, it: Written, clock: Clock | None) -> Property:
        found = self._either(it, clock)
        return found if isinstance(found, Property) else holding(found)

    def _sequence(self, it: Written, clock: Clock | None) -> Sequence:
        found = self._either(it, clock)
        if isinstance(found, Property):
            raise unsupported("a property in place of a sequence", it.node)
        return found

    def _opposite(self, it: Written, clock: Clock | None) -> Property:
        outer, self._negated = self._negated, True
        found = negation(self.property(it, clock))
        self._negated = outer
        return found

    def _either(self, it: Written, clock: Clock | None) -> Sequence | Property:
        it = naming.bare(it)
        node, kind = it.node, "" if it.cast else it.kind
        if kind in _REFUSED:
            raise unsupported(_REFUSED[kind], node)
        if getattr(node, "matchList", None):
            raise unsupported("an assignment or a call after a match", node)
        if kind and (body := naming.expansion(it)):
            return self._either(body, clock)
        match kind:
            case "PropertySpec":
                if node.disable and not naming.is_inferred(it.at(node.disable.expr)):
                    self.disable = it.at(node.disable.expr)
                own = node.clocking and naming.clock(it.at(node.clocking))
                return self._either(it.at(node.expr), own or clock)
            case "ClockingPropertyExpr" | "ClockingSequenceExpr":
                return self._either(it.at(node.expr), naming.clock(it.at(node.event)) or clock)
            case "SimpleSequenceExpr" | "ParenthesizedSequenceExpr":
                return self._repeated(
                    self._sequence(it.at(node.expr), clock), it.at(node.repetition)
                )
            case "DelayedSequenceExpr":
                whole = self._sequence(it.at(node.first), clock) if node.first else ANY
                for element in naming.nodes(node.elements):
                    delay = self._delay(it.at(element))
                    whole = self._delayed(whole, delay, self._sequence(it.at(element.expr), clock))
                return whole
            case "ThroughoutSequenceExpr":
                held = self._boolean(it.at(node.left), clock)
                return During(held, self._sequence(it.at(node.right), clock))
            case "AndSequenceExpr" | "OrSequenceExpr" | "AndPropertyExpr" | "OrPropertyExpr":
                left, right = (self._either(it.at(side), clock) for side in (node.left, node.right))
                if isinstance(left, Sequence) and isinstance(right, Sequence):
                    return Pair(left, right, both=kind.startswith("And"))
                parts = (p if isinstance(p, Property) else holding(p) for p in (left, right))
                return Junction(tuple(parts), every=kind.startswith("And"))
        if kind.endswith("PropertyExpr"):
            return self._temporal(it, clock)
        return Term(self._boolean(it, clock))

    def _boolean(self, it: Written, clock: Clock | None) -> Lit:
        self.clocks += [clock] if clock else []
        return self._term(it)

    def _temporal(self, it: Written, clock: Clock | None) -> Property:
        node = it.node
        if it.kind == "ConditionalPropertyExpr":
            condition = self._boolean(it.at(node.condition), clock)
            arms = [(condition, node.expr)]
            arms += [(condition ^ 1, node.elseClause.expr)] if node.elseClause else []
            parts = [Match(Term(lit), self.property(it.at(arm), clock), True) for lit, arm in arms]
            return Junction(tuple(parts), every=True) if node.elseClause else parts[0]
        word = (node.keyword if it.kind == "StrongWeakPropertyExpr" else node.op).rawText
        strong = word.startswith("s")
        if self._deadline and strong and (word != "s_eventually" or self._negated):
            what = "a negated s_eventually" if word == "s_eventually" else f"'{word}'"
            raise Unsupported(f"{what} cannot be given a deadline", node)
        if hasattr(node, "left"):
            return self._binary(word, it.at(node.left), it.at(node.right), clock)
        if word == "not":
            return self._opposite(it.at(node.expr), clock)
        if word in ("strong", "weak"):
            return holding(self._sequence(it.at(node.expr), clock), strong)
        selector = getattr(node, "selector", None)
        least, most = (1, 1) if word.endswith("nexttime") else (0, None)
        least, most = self._range(it.at(selector)) if selector else (least, most)
        then = self.property(it.at(node.expr), clock)
        if word == "s_eventually" and (least, most) == (0, None):
            return eventually(then, self._deadline, self._keys)
        if self._deadline and strong:
            raise Unsupported("s_eventually with a range cannot be given a deadline", node)
        wait = repeat(ANY, least, most, self._keys)
        return Match(concat(wait, ANY), then, every=word.endswith("always"), strong=strong)

    def _binary(self, word: str, left: Written, right: Written, clock: Clock | None) -> Property:
        if word in ("|->", "|=>", "#-#", "#=#"):
            before = self._sequence(left, clock)
            before = concat(before, ANY) if "=" in word else before
            is_implication = word.startswith("|")
            return Match(before, self.property(right, clock), is_implication, not is_implication)
        if word == "implies":
            return Junction((self._opposite(left, clock), self.property(right, clock)), False)
        if word == "iff":
            a, b = self._opposite(left, clock), self._opposite(right, clock)
            ways = Junction((a, negation(b)), False), Junction((negation(a), b), False)
            return Junction(ways, every=True)
        held, goal = self.property(left, clock), self.property(right, clock)
        goal = Junction((held, goal), every=True) if word.endswith("_with") else goal
        return Until(held, goal, strong=word.startswith("s_"))

    def _repeated(self, body: Sequence, repetition: Written) -> Sequence:
        operator, selector = repetition.node.op.rawText, repetition.node.selector
        least, most = self._range(repetition.at(selector)) if selector else (operator == "+", None)
        if operator in "*+":
            return repeat(body, least, most, self._keys)
        if not isinstance(body, Term):
            raise unsupported(f"[{operator}] on a sequence", repetition.node)
        if operator == "=":
            return repeat(body, least, most, self._keys, body.lit ^ 1)
        if most == 0:
            return EMPTY
        rounds = repeat(body, max(least - 1, 0), most and most - 1, self._keys, body.lit ^ 1)
        return concat(rounds, body) if least else Pair(EMPTY, concat(rounds, body), both=False)

    def _delay(self, element: Written) -> _Range:
        node = element.node
        if node.delayVal:
            return (cycles := self._number(element.at(node.delayVal))), cycles
        return self._range(element.at(node.range)) if node.range else (node.op.rawText == "+", None)

    def _delayed(self, first: Sequence, delay: _Range, second: Sequence) -> Sequence:
        least, most = delay
        at_once = Concat(first, second, overlaps=True)
        if most == 0:
            return at_once
        wait = repeat(ANY, max(least - 1, 0), most and most - 1, self._keys)
        later = concat(first, concat(wait, second))
        return later if least else Pair(at_once, later, both=False)

    def _range(self, selector: Written) -> _Range:
        node = selector.node
        if selector.kind == "BitSelect":
            return (exactly := self._number(selector.at(node.expr))), exactly
        least, last = self._number(selector.at(node.left)), naming.bare(selector.at(node.right))
        return least, None if last.kind == "WildcardLiteralExpression" else self._number(last)


def eventually(then: Property, deadline: Deadline | None, keys: Iterator[int]) -> Property:
    match then:
        case Match(Term(lit), properties.HOLDS, every=False) if deadline and deadline.paused:
            # It fails with the first cycle too many, which spares a register.
            cycles = Repeat(
                Term(deadline.paused ^ 1),
                Bound.EXACTLY,
                deadline.cycles + 1,
                deadline.paused,
                next(keys),
                is_last=True,
            )
            return Match(During(lit ^ 1, cycles), FAILS, every=True)
    if deadline:
        wait = repeat(Term(deadline.paused ^ 1), 0, deadline.cycles, keys, deadline.paused)
    else:
        wait = repeat(ANY, 0, None, keys)
    return Match(concat(wait, ANY), then, every=False, strong=not deadline)


def immediate(lit: Lit) -> Property:
    return Match(Term(lit ^ 1), FAILS, every=True, strong=True)
