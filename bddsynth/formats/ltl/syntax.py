"""LTL whose atoms are Verilog expressions, parsed straight into negation normal form."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.formats.text import excerpt
from bddsynth.model.expressions import syntax

DEEPEST = 64
PREMISE = "premise"  # an operator that changes no meaning, and keeps its operand from inflation

# `X[2]` is an operator if an operand follows it, and else a bit of the signal X.
_BOUNDED = r"""([XFG]) \s*\[\s* ([0-9]{1,9}) \s* (?: (:|\.\.) \s* ([0-9]{1,9}|\$)? \s* )? \]"""
_OPERAND = r"""\s* (?! [URWM]\b | xor\b | != | ~\^ ) (?: [\w("!~\\] | \[\] | <> )"""
_TOKEN = re.compile(
    rf"{_BOUNDED} (?= {_OPERAND} ) | "
    r"""<?[-=]{1,2}> | \[\] | <> | /\\ | \\/
      | && | \|\| | "[^"]*" | \\\S+ | [0-9][0-9_]* | '[a-zA-Z]\s*[0-9a-zA-Z_?]+
      | [^\W0-9][\w$]*(?:\[[^\]]+\]|\.[\w$]+)* | \S""",
    re.VERBOSE,
)
_SYNONYMS = {"[]": "G", "<>": "F", "/\\": "&&", "\\/": "||"}
_SYNONYMS |= {end + shaft: end + "->" for end in ("", "<") for shaft in ("=>", "==>", "-->")}
_PREFIX = re.compile(r"[FGX]+|[FGX]#")  # the latter stands for one with bounds
_INFIX = re.compile("[URWM]|<?->|xor")
_NOT_VERILOG = re.compile(f'{_PREFIX.pattern}|{_INFIX.pattern}|true|false|".*', re.DOTALL)
_AND, _OR = ("&", "&&"), ("|", "||")
_OPERATORS = "!~&|^+-*<>=?:"
_DUALS = {"F": "G", "G": "F", "X": "X", "U": "R", "R": "U", "W": "M", "M": "W"}
_DUALS |= {"&&": "||", "||": "&&"}


@dataclass(frozen=True, eq=False)
class Operation:
    """An operator, with a temporal one at, below or beside it. Operands may be shared."""

    operator: str  # F, G, X, U, R, W, M, &&, || or PREMISE
    operands: tuple["Formula", ...]


Formula = Operation | str  # text is a largest subformula with no temporal operator, in Verilog


def parse(text: str) -> Formula:
    return _Parser(text).whole().holds


class _Both(NamedTuple):
    """The normal forms of a formula and of its negation."""

    holds: Formula
    fails: Formula

    def __invert__(self) -> "_Both":
        return _Both(self.fails, self.holds)


def _atom(text: str) -> _Both:
    text += " " if "\\" in text else ""  # an escaped name runs up to a space
    return _Both(text, f"!({text})")


def _temporal(operator: str, *operands: _Both) -> _Both:
    holds, fails = zip(*operands, strict=True)
    return _Both(Operation(operator, holds), Operation(_DUALS[operator], fails))


def _junction(operator: str, *operands: _Both) -> _Both:
    holds, fails = zip(*operands, strict=True)
    return _Both(_flat(operator, holds), _flat(_DUALS[operator], fails))


def _flat(operator: str, operands: Iterable[Formula]) -> Formula:
    """One chain of && or ||, in which all operands with no temporal operator form one atom."""
    parts: list[Formula] = []
    for operand in operands:
        if isinstance(operand, Operation) and operand.operator == operator:
            parts += operand.operands
        else:
            parts.append(operand)
    texts = [part for part in parts if isinstance(part, str)]
    if len(texts) > 1:
        parts = [part for part in parts if not isinstance(part, str)]
        parts.append(f" {operator} ".join(f"({text})" for text in texts))
    return parts[0] if len(parts) == 1 else Operation(operator, tuple(parts))


def _implies(premise: _Both, conclusion: _Both) -> _Both:
    """If there is a temporal operator on either side, the premise is marked as one."""
    if isinstance(premise.holds, Operation) or isinstance(conclusion.holds, Operation):
        premise = _Both(*(Operation(PREMISE, (form,)) for form in premise))
    return _junction("||", ~premise, conclusion)


def _same(a: _Both, b: _Both) -> _Both:
    if isinstance(a.holds, str) and isinstance(b.holds, str):
        return _atom(f"!({a.holds}) == !({b.holds})")
    agree = _junction("||", _junction("&&", a, b), _junction("&&", ~a, ~b))
    differ = _junction("||", _junction("&&", a, ~b), _junction("&&", ~a, b))
    return _Both(agree.holds, differ.holds)


class _Parser:
    """Any stretch of operands that has nothing but Verilog in it is passed on as it was written."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._matches = list(_TOKEN.finditer(text))
        self._tokens = [*map(_token, self._matches), ""]
        self._at = 0
        self._closers: dict[int, int] = {}
        opened = []
        for place, token in enumerate(self._tokens):
            if token in ("(", "{"):
                opened.append(place)
            elif token in (")", "}") and opened:
                self._closers[opened.pop()] = place
        if opened:
            raise InputError(f"the '{self._tokens[opened[-1]]}' {self._where(opened[-1])} is open")

    def whole(self) -> _Both:
        formula = self._implication(0)
        self._expect("")
        return formula

    def _implication(self, depth: int) -> _Both:
        left = self._chain(_OR, lambda: self._xor(depth))
        if self._accept("->"):
            return _implies(left, self._implication(depth + 1))
        return _same(left, self._implication(depth + 1)) if self._accept("<->") else left

    def _xor(self, depth: int) -> _Both:
        left = self._chain(_AND, lambda: self._until(depth))
        return ~_same(left, self._xor(depth + 1)) if self._accept("xor") else left

    def _chain(self, spellings: tuple[str, str], operand: Callable[[], _Both]) -> _Both:
        operands: list[_Both] = []
        stretch = None  # where the Verilog that has run up to here began
        while not operands or self._accept(*spellings):
            start = self._at
            operands.append(operand())
            if not self._is_verilog(start, self._at):
                stretch = None
            elif stretch is None or not self._is_verilog(stretch, self._at):
                stretch = start
            else:
                operands[-2:] = [_atom(self._truth(stretch, self._at))]
        return _junction(spellings[1], *operands)

    def _until(self, depth: int) -> _Both:
        left = self._unary(depth)
        operator = self._accept("U", "R", "W", "M")
        return _temporal(operator, left, self._until(depth + 1)) if operator else left

    def _unary(self, depth: int) -> _Both:
        if depth > DEEPEST:
            raise InputError(f"the formula is nested more than {DEEPEST} deep")
        first = self._at
        while self._tokens[first] in ("!", "~"):
            first += 1
        if self._is_verilog(first, self._closers.get(first, first) + 1):
            return self._term()
        if self._accept("!", "~"):
            return ~self._unary(depth + 1)
        if self._accept("("):
            formula = self._implication(depth + 1)
            self._expect(")")
            return formula
        if constant := self._accept("true", "false"):
            return _Both("1", "0") if constant == "true" else _Both("0", "1")
        token = self._tokens[self._at]
        if token[1:] == "#":
            return self._bounded(depth)
        if _PREFIX.fullmatch(token):
            self._at += 1
            formula = self._unary(depth + len(token))
            for operator in reversed(token):
                formula = _temporal(operator, formula)
            return formula
        if len(token) < 2 or not token.startswith('"'):
            raise self._unexpected()
        self._at += 1
        return _checked(token[1:-1])

    def _bounded(self, depth: int) -> _Both:
        """`X[n]`, or `F[n:m]` or `G[n:m]`, which look at the steps from n to m."""
        match = self._matches[self._at]
        operator, first, is_range, last = match[1], int(match[2]), match[3], match[4]
        is_open = bool(is_range) and last in (None, "$")
        end = first if is_open or not is_range else int(last)
        if end < first or (operator == "X" and is_range):
            raise InputError(f"bad bounds in {excerpt(match[0])} {self._where(self._at)}")
        self._at += 1
        formula = operand = self._unary(depth + end + 1)
        if is_open:
            formula = _temporal(operator, operand)
        for _ in range(end - first):
            formula = _junction("||" if operator == "F" else "&&", operand, _temporal("X", formula))
        for _ in range(first):
            formula = _temporal("X", formula)
        return formula

    def _term(self) -> _Both:
        """A Verilog expression, up to an operator that joins formulas."""
        start, after_operand, open_choices = self._at, False, 0
        while (token := self._tokens[self._at]) not in ("", ")") and not _INFIX.fullmatch(token):
            if after_operand and not open_choices and token in (*_AND, *_OR):
                break
            open_choices += (token == "?") - (token == ":")
            end = self._closers.get(self._at, self._at) + 1
            if not self._is_verilog(self._at, end):
                raise self._unexpected()
            after_operand = token[0] not in _OPERATORS
            self._at = end
        if not after_operand:
            raise self._unexpected()
        _checked(self._source(start, self._at))
        return _atom(self._truth(start, self._at))

    def _truth(self, start: int, end: int) -> str:
        """Verilog for a stretch that is true or false, with LTL's meaning for `|`, `~` and `!`.

        In Verilog `|` binds tighter than `&&`, `~` sets the upper bits of a wider operand, and `!`
        binds tighter than `==`. A chain of `&` stays as it is, so that it can test a bit."""
        places, at = [], start  # of the tokens outside all brackets
        while at < end:
            places.append(at)
            at = self._closers.get(at, at) + 1
        tokens = [self._tokens[at] for at in places]
        binary = [
            at for before, at in pairwise(places) if self._tokens[before][0] not in _OPERATORS
        ]
        for spellings in () if "?" in tokens else (_OR, _AND[1:]):
            if cuts := [at for at in binary if self._tokens[at] in spellings]:
                parts = (self._truth(a + 1, b) for a, b in pairwise([start - 1, *cuts, end]))
                return f" {spellings[-1]} ".join(parts)
        if tokens == ["("]:
            return f"({_atom(self._truth(start + 1, end - 1)).holds})"
        is_plain = "?" not in tokens and "&" not in tokens
        if tokens[0] in ("!", "~") and not binary:
            return f"!{self._truth(start + 1, end)}"
        if tokens[0] == "!" and is_plain:
            return str(_atom(self._truth(start + 1, end)).fails)
        return self._source(start, end)

    def _is_verilog(self, start: int, end: int) -> bool:
        written = (match[0] for match in self._matches[start:end])
        return not any(it in _SYNONYMS for it in written) and not any(
            map(_NOT_VERILOG.fullmatch, self._tokens[start:end])
        )

    def _source(self, start: int, end: int) -> str:
        return self._text[self._matches[start].start() : self._matches[end - 1].end()]

    def _accept(self, *tokens: str) -> str:
        if self._tokens[self._at] not in tokens:
            return ""
        self._at += 1
        return self._tokens[self._at - 1]

    def _expect(self, token: str) -> None:
        if self._tokens[self._at] != token:
            raise self._unexpected()
        self._at += 1

    def _unexpected(self) -> InputError:
        if self._tokens[self._at]:
            token = self._matches[self._at][0]
            return InputError(f"unexpected {excerpt(token)} {self._where(self._at)}")
        return InputError("the formula ends too soon")

    def _where(self, place: int) -> str:
        return f"at column {self._matches[place].start() + 1}"


def _token(match: re.Match[str]) -> str:
    return match[1] + "#" if match[1] else _SYNONYMS.get(match[0], match[0])


def _checked(text: str) -> _Both:
    try:
        syntax.parse(text)
    except InputError as error:
        raise InputError(f"in {excerpt(text)}: {error.cause}") from None
    return _atom(text)
