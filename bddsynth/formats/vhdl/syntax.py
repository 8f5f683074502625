"""Where the statements of a VHDL file are. GHDL has accepted the file, so nothing is checked."""

import re
from bisect import bisect_left
from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

Edit = tuple[int, int, str]  # a span of the text, and what replaces it

FLAGS = re.IGNORECASE | re.DOTALL
# A tick after a name begins an attribute or a qualified expression, not a character.
TEXT = re.compile(r"""--[^\n]*|/\*.*?\*/|"[^"\n]*"|(?<![\w)])'.'""", re.DOTALL)
_TOKEN = re.compile(r"\\[^\\\n]*\\|\w+|<=|:=|=>|\S")
_BEFORE_STATEMENT = {";", "then", "else", "loop", "=>", "begin", "generate"}
_KEYWORDS = {
    *("if", "elsif", "else", "while", "case", "when", "return", "assert", "report", "exit"),
    *("next", "wait", "with", "for", "loop", "begin", "end", "process", "block"),
}


class Token(NamedTuple):
    """A word or a sign, in lower case. All that is between two parentheses is one token, `(`."""

    word: str
    start: int
    end: int


class Assignment(NamedTuple):
    target: list[Token]
    operator: str
    value: list[Token]  # it ends with the semicolon


class Process(NamedTuple):
    start: int  # of its label, if it has one
    keyword: Token
    sensitivity: Token | None
    begin: Token
    end: Token


class File:
    """`code` is the text with its comments, strings and characters blanked out."""

    def __init__(self, text: str) -> None:
        self.text, self.code = text, TEXT.sub(blank, text)

    @cached_property
    def tokens(self) -> list[Token]:
        tokens, opened = [], []
        for match in _TOKEN.finditer(self.code):
            if match[0] == "(":
                opened.append(match.start())
            elif match[0] == ")" and opened:
                start = opened.pop()
                tokens += [] if opened else [Token("(", start, match.end())]
            elif not opened:
                tokens.append(Token(match[0].lower(), *match.span()))
        return tokens

    @cached_property
    def assignments(self) -> list[Assignment]:
        """Those that begin a statement, which leaves out `with ... select`."""
        tokens, found, at = [*self.tokens, *[Token(";", 0, 0)] * 3], [], 0
        while at < len(self.tokens):
            at += 1
            if tokens[at - 1].word not in _BEFORE_STATEMENT:
                continue
            first = last = at + 2 * (tokens[at + 1].word == ":")
            while tokens[last + 1].word in ("(", "."):
                last += 1 + (tokens[last + 1].word == ".")
            if tokens[last + 1].word in ("<=", ":=") and tokens[first].word not in _KEYWORDS:
                at = next(n for n in range(last, len(tokens)) if tokens[n].word == ";")
                target, value = tokens[first : last + 1], tokens[last + 2 : at + 1]
                found.append(Assignment(target, tokens[last + 1].word, value))
        return found

    @cached_property
    def processes(self) -> list[Process]:
        tokens, found, opened, begin = self.tokens, [], 0, 0
        for at, token in enumerate(tokens):
            if token.word == "begin":
                begin = at
            elif token.word == "process":
                before = at - 1 - (tokens[at - 1].word == "postponed")
                if tokens[before].word != "end":
                    opened = at
                    continue
                first = tokens[opened - 2 * (tokens[opened - 1].word == ":")]
                listed = tokens[opened + 1] if tokens[opened + 1].word == "(" else None
                found.append(
                    Process(first.start, tokens[opened], listed, tokens[begin], tokens[before])
                )
        return found

    def assignments_in(self, start: int, end: int) -> list[Assignment]:
        first, last = (
            bisect_left(self.assignments, it, key=lambda own: own.target[0].start)
            for it in (start, end)
        )
        return self.assignments[first:last]

    def tokens_from(self, position: int) -> Iterator[Token]:
        first = bisect_left(self.tokens, position, key=lambda it: it.start)
        return map(self.tokens.__getitem__, range(first, len(self.tokens)))

    def begin_after(self, position: int) -> Token:
        """The `begin` that ends the declarations at `position`, past any subprogram's own."""
        bodies, heading, before = 0, False, ""
        for token in self.tokens_from(position):
            if token.word in ("function", "procedure"):
                heading = before not in ("end", ":")
            elif token.word in ("is", ";") and heading:
                bodies, heading = bodies + (token.word == "is"), False
            elif token.word == "new" and before == "is":
                bodies -= 1
            elif token.word == "begin":
                if bodies <= 0:
                    return token
                bodies -= 1
            before = token.word
        raise LookupError("no begin")

    def line(self, position: int) -> int:
        return bisect_left(self._line_ends, position) + 1

    def start_of(self, line: int) -> int:
        return self._line_ends[line - 2] + 1 if line > 1 else 0

    def one_line(self, start: int, end: int) -> str:
        """That text, with no comment and no line break."""
        text = TEXT.sub(lambda it: " " if it[0][0] in "-/" else it[0], self.text[start:end])
        return text.replace("\n", " ").strip()

    def edited(self, edits: Iterable[Edit]) -> "File":
        """Every line stays where it was. Insertions at one place keep their order."""
        pieces: list[str] = []
        done = 0
        for start, end, new in sorted(edits, key=lambda it: it[:2]):
            lost = self.text.count("\n", start, end) - new.count("\n")
            pieces += self.text[done:start], new, "\n" * lost
            done = max(done, end)
        return File("".join([*pieces, self.text[done:]])) if pieces else self

    @cached_property
    def _line_ends(self) -> list[int]:
        return [it.start() for it in re.finditer(r"\n|\Z", self.text)]


def blank(match: re.Match[str]) -> str:
    return re.sub(r"[^\n]", " ", match[0])
