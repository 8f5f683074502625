"""Edits that keep the meaning of VHDL, and steer GHDL's synthesis round its known faults.

They only spare the user a refusal. What finds a fault, known or not, is `vhdl.simulation`.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

from bddsynth.formats.vhdl.syntax import FLAGS, Edit, File, Token

ALWAYS = "bddsynth_always"  # a signal that is always true
LIBRARY = "bddsynth_errata"

_ARCHITECTURE = re.compile(r"\barchitecture\s+\w+\s+of\s+[\w.]+\s+is\b", FLAGS)
_UNIT = re.compile(rf"{_ARCHITECTURE.pattern}|\bpackage\s+body\s+\w+\s+is\b", FLAGS)
_INTEGER_TYPE = re.compile(r"\btype\s+(\w+)\s+is(\s+range\b[^;]*);", FLAGS)
_NUMERIC = "ieee.numeric_std"
_COMPARISONS = ("<", "<=", ">", ">=", "=", "/=")
_MISREAD = {
    r"<=\s*guarded\b": "a guarded assignment",
    r"\barray\s*\(\s*std_u?logic\s*\)": "an array that is indexed by std_logic",
}


class Function(NamedTuple):
    name: str
    operands: tuple[str, ...]  # the types of `l` and `r`
    result: str
    body: str

    def head(self, name: str) -> str:
        operands = "; ".join(
            f"{it} : {kind}" for it, kind in zip("lr", self.operands, strict=False)
        )
        return f"function {name} ({operands}) return {self.result}"

    def alias(self, name: str) -> str:
        signature = f"{', '.join(map(_full, self.operands))} return {_full(self.result)}"
        return f" alias {self.name} is {LIBRARY}.fixed.{name} [{signature}];"


def _functions() -> Iterator[Function]:
    """Those that GHDL gets wrong or lacks, in terms of those that it gets right."""

    def plain(name: str, left: str, right: str, result: str, value: str) -> Function:
        return Function(name, (left, right), result, f"begin return {value};")

    for vector, number in (("unsigned", "natural"), ("signed", "integer")):
        # It cuts the number to the width of the vector.
        wide = {it: f"resize({it}, {it}'length + 32)" for it in "lr"}
        whole = {it: f"to_{vector}({it}, 32)" for it in "lr"}
        for sign in _COMPARISONS:
            yield plain(f'"{sign}"', vector, number, "boolean", f"{wide['l']} {sign} {whole['r']}")
            yield plain(f'"{sign}"', number, vector, "boolean", f"{whole['l']} {sign} {wide['r']}")
        # Here it does not cut the number, though numeric_std does.
        yield plain('"*"', vector, number, vector, f"l * to_{vector}(r, l'length)")
        yield plain('"*"', number, vector, vector, f"to_{vector}(l, r'length) * r")
    yield plain('"-"', "integer", "signed", "signed", "to_signed(l, r'length) - r")
    for name in ("rotate_left", "rotate_right"):
        yield plain(name, "signed", "natural", "signed", f"signed({name}(unsigned(l), r))")
    absolute = "begin if l < 0 then return -l; else return l; end if;"
    yield Function('"abs"', ("integer",), "integer", absolute)
    keeps_sign = """subtype result is signed(r - 1 downto 0); begin
        if r >= l'length or r = 0 then return resize(l, r); end if;
        if r = 1 then return result'(others => l(l'left)); end if;
        return result(unsigned'(l(l'left) & resize(unsigned(l), r - 1)));"""
    yield Function("resize", ("signed", "natural"), "signed", keeps_sign)


def package() -> str:
    """What the edits refer to."""
    heads = {it.head(f"f{n}"): it.body for n, it in enumerate(_functions())}
    return "\n".join(
        [
            f"library ieee; use ieee.std_logic_1164.all; use {_NUMERIC}.all; package fixed is",
            *(f"{head};" for head in heads),
            "end; package body fixed is",
            *(f"{head} is {body} end;" for head, body in heads.items()),
            "end;\n",
        ]
    )


def for_synthesis(files: Sequence[File], is_old: bool) -> list[File]:
    """`is_old` says that GHDL is older than version 5."""
    # An alias would hide the user's own operator of that name.
    pattern = re.compile(r'\bfunction\s+("[^"]+"|\w+)', FLAGS)
    own = {name.lower() for file in files for name in pattern.findall(file.text)}
    aliases = "".join(it.alias(f"f{n}") for n, it in enumerate(_functions()) if it.name not in own)
    is_numeric = any("numeric_std." in file.code.lower() for file in files)
    return [
        file.edited(
            [
                *(_with_aliases(file, aliases) if is_numeric else ()),
                *_wide_integer_types(file),
                *_waits_for_edges(file),
                *(_hidden_constants(file) if is_old else ()),
            ]
        )
        for file in files
    ]


def suspect(file: File) -> tuple[str, int] | None:
    """A construct that makes some versions of GHDL crash, and its line."""
    found = ((what, re.search(pattern, file.code, FLAGS)) for pattern, what in _MISREAD.items())
    return next(((what, file.line(match.start())) for what, match in found if match), None)


def with_ties_broken(file: File, reals: Collection[str]) -> File:
    """VHDL lets `integer(42.5)` be 42 or 43, and GHDL's synthesis and simulator do not agree.
    Both now round away from zero. `reals` are the names that are declared as real numbers."""
    edits: list[Edit] = []
    for match in re.finditer(r"\b(integer|natural|positive)\s*\(", file.code, FLAGS):
        whole = File(file.code[match.end() - 1 : match.end() + 400]).tokens[:1]
        inner = file.code[match.end() : match.end() + whole[0].end - 2] if whole else ""
        words = [it.word for it in File(inner).tokens]
        is_real = any(it in reals or it == "real" for it in words) or re.search(
            r"\d \. \d", " ".join(words)
        )
        if is_real and not {"fs", "ps", "ns", "us", "ms", "sec", "'"} & {*words}:
            end = match.end() + len(inner)
            edits += (match.end(), match.end(), "("), (end, end, ") * 1.000000000001")
    return file.edited(edits)


def without_matching_cases(file: File) -> File:
    """`case?` as `if`, and `select?` as `when`. GHDL 2 ignores the `?`, in its simulator too."""
    if not re.search(r"\b(case|select)\s*\?", file.code, FLAGS):
        return file
    tokens, edits = file.tokens, []
    subjects: list[str] = []  # of the open cases; empty for a plain one
    for at, token in enumerate(tokens[:-1]):
        is_matching = tokens[at + 1].word == "?"
        if token.word == "case" and tokens[at - 1].word == "end":
            if subjects.pop():
                edits.append((token.start, tokens[at + 1].end, "if"))
        elif token.word == "case" and is_matching:
            last = _next(file, token, "is")
            subjects.append(file.one_line(tokens[at + 1].end, last.start))
            edits.append((token.start, last.end, "if false then"))
        elif token.word == "case":
            subjects.append("")
        elif token.word == "when" and subjects and subjects[-1]:
            if (last := _next(file, token, "=>", ";")).word == "=>":
                test = _matches(file, subjects[-1], token, last)
                edits.append((token.start, last.end, f"elsif {test} then" if test else "else"))
        elif token.word == "select" and is_matching:
            first = next(it for it in reversed(tokens[:at]) if it.word == "with")
            edits.append((first.start, tokens[at + 1].end, ""))
            subject, last = file.one_line(first.end, token.start), token
            while last.word != ";":
                when = _next(file, last, "when")
                last = _next(file, when, ",", ";")
                test = f"when {_matches(file, subject, when, last)} else"
                edits.append((when.start, last.end, test if last.word == "," else ";"))
    units = [it.start() for it in _UNIT.finditer(file.code)]
    return file.edited([*((it, it, "library ieee; ") for it in units), *edits])


def _next(file: File, token: Token, *words: str) -> Token:
    return next(it for it in file.tokens_from(token.end) if it.word in words)


def _matches(file: File, subject: str, when: Token, last: Token) -> str:
    """The test for the choices between two tokens; empty for `others`."""
    choices = file.one_line(when.end, last.start)
    if choices.lower() == "others":
        return ""
    return " or ".join(f"{_NUMERIC}.std_match({subject}, {it})" for it in choices.split("|"))


def _full(kind: str) -> str:
    return f"{_NUMERIC if kind.endswith('signed') else 'std.standard'}.{kind}"


def _with_aliases(file: File, aliases: str) -> Iterator[Edit]:
    """What a unit declares hides what it has from a package."""
    for unit in _UNIT.finditer(file.code):
        yield unit.start(), unit.start(), f"library ieee, {LIBRARY}; "
        yield unit.end(), unit.end(), aliases


def _wide_integer_types(file: File) -> Iterator[Edit]:
    """GHDL computes in the width of an integer type, and as if it were signed."""
    for match in _INTEGER_TYPE.finditer(file.code):
        if not re.search(r"\bunits\b|\d\.\d", match[2], FLAGS):
            base = f"bddsynth_{match[1]}"
            wide = f"type {base} is range -2147483647 to 2147483647; subtype {match[1]} is {base}"
            yield match.start(), match.start(2), wide


def _waits_for_edges(file: File) -> Iterator[Edit]:
    """GHDL 2 takes `wait until clk = '1'` for a level."""
    for match in re.finditer(r"\bwait\s+until\s*\(?\s*([\w.]+)\s*=\s*\)?\s*;", file.code, FLAGS):
        yield match.start(1), match.start(1), f"{match[1]}'event and "


def _hidden_constants(file: File) -> Iterator[Edit]:
    """If a vector is given a constant and then a part of it something else, GHDL 2 takes the rest
    from the wrong end of the constant. So assignments go under a condition that it cannot see to
    be true, and no longer count as constant."""
    for unit in _ARCHITECTURE.finditer(file.code):
        boolean = "std.standard.boolean := std.standard.true"
        yield unit.end(), unit.end(), f" signal {ALWAYS} : {boolean};"
        # A function may not read a signal, but neither does it assign one.
        spans = [(unit.end(), file.begin_after(unit.end()).start, len(file.code))]
        following = _UNIT.search(file.code, unit.end())
        for it in file.processes:
            if unit.end() < it.start < (following.start() if following else len(file.code)):
                spans.append((it.start, it.end.start, it.begin.start))
        for start, end, statements in spans:
            for target, operator, value in file.assignments_in(start, end):
                first, last = target[0].start, value[-1].end
                # Loop bounds and the like need a variable that is known to be constant.
                if operator == "<=" or (first > statements and _is_cut(file, target, start, end)):
                    yield first, first, f"if {ALWAYS} then "
                    yield last, last, " end if;"


def _is_cut(file: File, target: Sequence[Token], start: int, end: int) -> bool:
    """Whether a part of this target may be assigned on its own, directly or through an alias."""
    name = target[0].word
    if re.search(r"\b(down)?to\b", file.code[target[0].start : target[-1].end], FLAGS):
        return True
    others = (it.target for it in file.assignments_in(start, end))
    if any(it[0].word == name and len(it) > len(target) for it in others):
        return True
    alias = re.compile(rf"\balias\b[^;]*\bis\s+{re.escape(name)}\b", FLAGS)
    return alias.search(file.code, start, end) is not None
