"""The `ifdef`s of a module: which way each went here, and what its other ways could change."""

import re
from bisect import bisect_left
from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from pyslang import parsing

from bddsynth.formats.patch.edits import Edits, Span
from bddsynth.formats.patch.sources import Node, Sources, within

Macros = dict[str, bool]  # whether each is defined

# We define these and a simulator does not, so an edit must not depend on them.
_OURS = ("SYNTHESIS", "YOSYS")
_NOT_CODE = re.compile(r'//[^\n]*|/\*.*?\*/|"(?:[^"\\\n]|\\.)*"', re.DOTALL)
_DIRECTIVE = re.compile(r"`(?:(ifn?def|elsif)\s+(\w+)|(else|endif)\b)")
_CALL = re.compile(r"`\w+\s*\((?:[^()]|\((?:[^()]|\((?:[^()]|\([^()]*\))*\))*\))*\)")
_SELECTS = r"(?:\s*(?:\[(?:[^\[\]]|\[[^\[\]]*\])*\]|\.\w+))*"
_WRITTEN = re.compile(
    rf"(?<![\w$.])(?:([\w$]+){_SELECTS}|\{{([^;=]*)\}})\s*(?:<=|[-+|&^]?=(?!=)|\+\+|--)"
)
_ENDS_WHOLE = re.compile(r"(^|;|\bend\w*(\s*:\s*\w+)?)\s*$")


class Chain(NamedTuple):
    """From an `ifdef` to its `endif`."""

    span: Span
    branches: list[Span]
    texts: list[str]  # of the branches, with no comment, string or directive
    taken: int | None
    macros: Macros  # that make it go that way

    @property
    def is_whole(self) -> bool:
        """Whether each branch is whole statements or items, and no part of one."""
        for text in (_CALL.sub(";", it) for it in self.texts):
            opened = len(re.findall(r"\b(?:begin|case[xz]?)\b|[({]", text))
            closed = len(re.findall(r"\b(?:end|endcase)\b|[)}]", text))
            if opened != closed or re.match(r"\s*else\b", text) or not _ENDS_WHOLE.search(text):
                return False
        return True

    def names(self, hidden: bool = False) -> set[str]:
        """Those that its branches may give a value to; with `hidden`, only the others than here."""
        found = set()
        for number, text in enumerate(self.texts):
            if not hidden or number != self.taken:
                calls = [it for it in _CALL.findall(text) if not re.match(r"`(ASS|COV)", it)]
                text = _CALL.sub(";", text)
                pins = re.findall(r"\.\w+\s*\(([^()]*)|\w\s+\w+\s*\(([^().]*)\)\s*;", text)
                # Between parentheses `<=` compares.
                while (shorter := re.sub(r"\([^()]*\)", " ", text)) != text:
                    text = shorter
                parts = [*calls, *map(" ".join, (*_WRITTEN.findall(text), *pins))]
                found |= set(re.findall(r"[A-Za-z_][\w$]*", " ".join(parts)))
        return found

    def holds(self, span: Span) -> bool:
        """Whether all of `span` is in one branch."""
        return any(span.is_inside(it) for it in self.branches)


def chains(sources: Sources, edits: Edits, unit: Node) -> list[Chain]:
    """Those in the syntax of a module or package, less any inside a branch that is not taken."""
    whole = sources.span(unit)
    code = _NOT_CODE.sub(lambda it: " " * len(it[0]), edits.text(whole))
    if "`if" not in code:
        return []
    tokens = (sources.span(it) for it in within(unit, parsing.Token) if not it.isMissing)
    active = sorted(it.start - whole.start for it in tokens if it.file == whole.file)
    found: list[Chain] = []
    opened: list[list[re.Match[str]]] = []
    for directive in _DIRECTIVE.finditer(code):
        if directive[1] in ("ifdef", "ifndef"):
            opened.append([directive])
        elif opened:
            opened[-1].append(directive)
            if directive[3] == "endif":
                found.append(_chain(whole, code, opened.pop(), active))
    dead = [it for own in found for n, it in enumerate(own.branches) if n != own.taken]
    return [it for it in found if it.macros and not any(map(it.span.is_inside, dead))]


def _chain(
    whole: Span, code: str, directives: Sequence[re.Match[str]], active: Sequence[int]
) -> Chain:
    def span(start: int, end: int) -> Span:
        return Span(whole.file, whole.start + start, whole.start + end)

    bounds = [(a.end(), b.start()) for a, b in pairwise(directives)]
    texts = [_DIRECTIVE.sub(" ", code[start:end]) for start, end in bounds]
    used = (n for n, (a, b) in enumerate(bounds) if bisect_left(active, a) < bisect_left(active, b))
    has_else = directives[-2][3] == "else"
    empty = (n for n, text in enumerate(texts) if has_else and not _CALL.sub("", text).strip())
    taken = next(used, next(empty, None))
    tests = [it for it in directives[: None if taken is None else taken + 1] if it[2]]
    macros = {
        it[2]: (number == taken) != (it[1] == "ifndef")
        for number, it in enumerate(tests)
        if it[2] not in _OURS
    }
    extent = span(directives[0].start(), directives[-1].end())
    return Chain(extent, [span(*it) for it in bounds], texts, taken, macros)


def changing_logic(sources: Sources, edits: Edits, unit: Node) -> list[Chain]:
    """The chains that can change what a module does. One that only watches it cannot."""
    whole = sources.span(unit)
    found = []
    for chain in chains(sources, edits, unit):
        rest = whole._replace(end=chain.span.start), whole._replace(start=chain.span.end)
        outside = re.findall(r"[\w$]+", _NOT_CODE.sub(" ", " ".join(map(edits.text, rest))))
        if not chain.is_whole or not chain.names().isdisjoint(outside):
            found.append(chain)
    return found


def crossing(found: Iterable[Chain], edits: Edits, block: Span, branch: Span) -> list[Chain]:
    """The chains that cut through a block, so that to edit its `branch` suits only one of their
    ways."""

    def crosses(chain: Chain) -> bool:
        span = chain.span
        if span.file != block.file or chain.holds(block):
            return False
        if span.is_inside(block):
            ends = (branch._replace(start=it, end=it) for it in (branch.start + 1, branch.end - 1))
            return not chain.is_whole or any(it.is_inside(span) for it in ends)
        gap = Span(span.file, min(span.end, block.end), max(span.start, block.start))
        return gap.start > gap.end or not (chain.is_whole or _code(edits, gap))

    return list(filter(crosses, found))


def _code(edits: Edits, span: Span) -> str:
    return _NOT_CODE.sub("", edits.text(span)).strip()


def merged(found: Iterable[Chain]) -> Macros:
    return {name: is_on for chain in found for name, is_on in chain.macros.items()}


def under(macros: Macros, lines: Sequence[str]) -> list[str]:
    """`lines`, for that setting of the macros alone."""
    tests = [f"`{'ifdef' if is_on else 'ifndef'} {name}" for name, is_on in macros.items()]
    return [*tests, *lines, *["`endif"] * len(tests)]


def described(macros: Macros) -> list[str]:
    return [f"{name} {'defined' if is_on else 'undefined'}" for name, is_on in macros.items()]


def only_as_here(edits: Edits, block: Span, cutting: Collection[Chain], macros: Macros) -> None:
    """Let the edits to a block hold under these `macros`, and keep its old text for the rest."""
    spans = [block, *(it.span for it in cutting)]
    span = block._replace(start=min(it.start for it in spans), end=max(it.end for it in spans))
    opening, closing = under(macros, [])[:1], ["`endif"]
    if len(macros) > 1:  # an `else` belongs to one test, so the answer to all gets a name
        opening = [*under(macros, ["`define BDDSYNTH_AS_PROVED"]), "`ifdef BDDSYNTH_AS_PROVED"]
        opening.append("`undef BDDSYNTH_AS_PROVED")
    edits.alternative(span, opening, "`else", closing)
