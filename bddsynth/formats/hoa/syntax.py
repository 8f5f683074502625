"""The tokens of the Hanoi Omega-Automata format, version 1, and its and-or formulas."""

import re
from collections.abc import Callable, Iterator
from typing import TypeVar

from bddsynth.errors import InputError
from bddsynth.formats.text import FilePath, excerpt

Value = TypeVar("Value")

DEEPEST = 200
_TOKEN = re.compile(
    r"""\s*( --[A-Z]+-- | /\* | [0-9]+ | [a-zA-Z_][0-9a-zA-Z_.-]*:? | @[0-9a-zA-Z_-]+
           | "(?:\\.|[^\\"])*" | \S )""",
    re.VERBOSE | re.DOTALL,
)
_COMMENT_MARK = re.compile(r"/\*|\*/")


class Tokens:
    """A cursor. `next` is the token at `position`, and is empty at the end of the file."""

    def __init__(self, text: str, source: FilePath) -> None:
        self._text, self._source = text.rstrip(), source
        self._tokens = [*self._scan(), ("", len(self._text))]
        self.seek(0)

    def seek(self, position: int) -> None:
        self.position = position
        self.next = self._tokens[position][0]

    def line(self, position: int) -> int:
        return self._line_at(self._tokens[position][1])

    def error(self, cause: str, position: int | None = None) -> InputError:
        line = self.line(self.position if position is None else position)
        return InputError(cause, self._source, line)

    def expected(self, what: str) -> InputError:
        if self.next == "--ABORT--":
            return self.error("the tool that wrote this automaton aborted it")
        found = excerpt(self.next) if self.next else "the end of the file"
        return self.error(f"expected {what}, found {found}")

    def take(self) -> str:
        token = self.next
        self.seek(self.position + 1)
        return token

    def accept(self, token: str) -> bool:
        return self.next == token and bool(self.take())

    def expect(self, token: str) -> None:
        if not self.accept(token):
            raise self.expected(f"'{token}'")

    def at_header(self) -> bool:
        return len(self.next) > 1 and self.next.endswith(":")

    def at_number(self) -> bool:
        return self.next.isdigit() and self.next.isascii()

    def at_string(self) -> bool:
        return self.next.startswith('"')

    def number(self, what: str, count: int = 2**31) -> int:
        """The number of one of `count` things, each called `what`."""
        if not self.at_number():
            raise self.expected(f"the {what}")
        if len(self.next) > 10 or int(self.next) >= count:
            raise self.error(f"the {what} must be below {count}, not {excerpt(self.next)}")
        return int(self.take())

    def string(self) -> str:
        return re.sub(r"\\(.)", r"\1", self.take()[1:-1], flags=re.DOTALL)

    def formula(
        self,
        atom: Callable[[], Value],
        both: Callable[[list[Value]], Value],
        either: Callable[[list[Value]], Value],
        negate: Callable[[Value], Value] | None = None,
    ) -> Value:
        def disjunction(depth: int) -> Value:
            terms = [[operand(depth)]]
            while self.next in ("&", "|"):
                if self.take() == "|":
                    terms.append([])
                terms[-1].append(operand(depth))
            return either([both(factors) for factors in terms])

        def operand(depth: int) -> Value:
            negated = False
            while negate and self.accept("!"):
                negated = not negated
            if self.accept("("):
                if depth == DEEPEST:
                    raise self.error(f"the formula is nested more than {DEEPEST} deep")
                value = disjunction(depth + 1)
                self.expect(")")
            else:
                value = atom()
            return negate(value) if negate and negated else value

        return disjunction(0)

    def _scan(self) -> Iterator[tuple[str, int]]:
        offset = 0
        while match := _TOKEN.match(self._text, offset):
            if match[1] == '"':
                raise self._unclosed("string", match.start(1))
            if match[1] == "/*":
                offset = self._end_of_comment(match.start(1))
            else:
                offset = match.end()
                yield match[1], match.start(1)

    def _end_of_comment(self, start: int) -> int:
        depth = 0
        for mark in _COMMENT_MARK.finditer(self._text, start):
            depth += 1 if mark[0] == "/*" else -1
            if not depth:
                return mark.end()
        raise self._unclosed("comment", start)

    def _unclosed(self, what: str, offset: int) -> InputError:
        return InputError(f"this {what} is never closed", self._source, self._line_at(offset))

    def _line_at(self, offset: int) -> int:
        return self._text.count("\n", 0, offset) + 1
