"""Guards round two faults with which GHDL 2 silently synthesizes the wrong circuit.

1. If a vector is given a constant and then a part of it something else, the rest is taken from the
   wrong end of the constant. So such assignments are put under a condition that GHDL cannot see to
   be true, and no longer count as constant. A function cannot read one, and is refused.
2. A constant of 64, 96, ... bits is taken as 0 if all but its top 32 bits are.
"""

import re
from collections.abc import Callable, Iterator, Sequence

from bddsynth.formats.vhdl.ghdl.dump import Module

ALWAYS = "bddsynth_always"  # a signal that is always true

_FLAGS = re.IGNORECASE | re.DOTALL
_ARCHITECTURE = re.compile(r"\barchitecture\s+\w+\s+of\s+[\w.]+\s+is\b", _FLAGS)
_PROCESS = re.compile(r"\bbegin\b((?:(?!\bbegin\b).)*?)\bend\s+(?:postponed\s+)?process\b", _FLAGS)
_ASSIGNMENT = re.compile(
    r"(?:^|;|=>|:|\b(?:then|else|loop)\b)\s*(?P<all>(?!(?:else|loop)\b)(?P<name>\w+)\s*"
    r"(?P<operator><=|:=)(?P<value>[^;]*))",
    _FLAGS,
)
_CLEARED = re.compile(r":=(\s*\(\s*others\s*=>)+\s*'0'[\s)]+;", _FLAGS)
# A literal whose bits are not all alike.
_PATTERN = re.compile(
    r'x"[^"]*[1-9a-e]|"[^"]*(?:0[^"0]|[^"0]0)[^"]*"|\'0\'.*\'1\'|\'1\'.*\'0\'|\bto_', _FLAGS
)


def applies(version: str) -> bool:
    """GHDL 5 has neither fault. Those between are untested, and the guards do no harm."""
    return re.match(r"GHDL [0-4]\.", version) is not None


def edits(code: str) -> Iterator[tuple[int, int, str]]:
    """The insertions for one file, given with no comments or strings."""
    architectures = list(_ARCHITECTURE.finditer(code))
    for match in architectures:
        boolean = "std.standard.boolean := std.standard.true"
        yield match.end(), match.end(), f" signal {ALWAYS} : {boolean};"
    for process in _PROCESS.finditer(code, architectures[0].end() if architectures else len(code)):
        body, start = process[1], process.start(1)
        for match in _ASSIGNMENT.finditer(body):
            is_statement = match["value"].count("(") == match["value"].count(")")
            # Loop bounds and the like need a variable that is known to be constant.
            if is_statement and (match["operator"] == "<=" or _is_cut(match["name"], code)):
                first, last = start + match.start("all"), start + match.end("all")
                yield first, first, f"if {ALWAYS} then "
                yield last, last, "; end if"


def misread_variable(modules: Sequence[Module], file: str, text: str, code: str) -> str | None:
    """The place of a synthesized subprogram's variable that the first fault could hit."""
    places = {it.place.rpartition(":")[0] for module in modules for it in module.gates}
    constants = re.findall(r"\bconstant\s+(\w+)[^;]*?:=([^;]*)", text, _FLAGS)
    patterned = {name.lower() for name, value in constants if _PATTERN.search(value)}
    for match in re.finditer(r"\bvariable\s+([\w\s,]+):[^;]*?(?::=([^;]*))?;", code, _FLAGS):
        place = f"{file}:{code.count(chr(10), 0, match.start(1)) + 1}"
        end = re.compile(r"\b(function|procedure|process)\b|\Z", _FLAGS).search(code, match.end())
        assert end
        if place not in places or (end[0].lower() == "process" and _closes(code, end.start())):
            continue
        body = code[match.end() : end.start()]
        for name in re.findall(r"\w+", match[1]):
            whole = re.finditer(rf"\b{name}\s*:=([^;]*)", body, _FLAGS)
            values = [text[match.end() :][slice(*it.span(1))] for it in whole]
            values += [text[slice(*match.span(2))]] if match[2] else []
            if _is_cut(name, body) and any(_is_pattern(it, patterned) for it in values):
                return place
    return None


def doubtful_zero(modules: Sequence[Module], line_at: Callable[[str], str]) -> str | None:
    """The place of some logic that reads a 0 which the second fault could have made."""
    for module in modules:
        zeros = {
            net.number
            for gate in module.gates
            if gate.kind == "$const_0" or (gate.kind == "$const_UB32" and gate.numbers == [0])
            for net in gate.outputs
            if net.width > 32 and net.width % 32 == 0
        }
        for gate in module.gates:
            is_declared = gate.kind == "$isignal" and _CLEARED.search(line_at(gate.place))
            if not is_declared and zeros.intersection(net.number for net in gate.inputs):
                return gate.place
    return None


def _is_cut(name: str, code: str) -> bool:
    """Whether a part of the variable is assigned, directly or through an alias."""
    pattern = rf"\b{name}\s*[(.][^;:]*:=|\balias\b[^;]*\bis\s+{name}\b"
    return re.search(pattern, code, _FLAGS) is not None


def _closes(code: str, position: int) -> bool:
    return (
        re.search(r"\bend\s+(postponed\s+)?$", code[max(position - 40, 0) : position], _FLAGS)
        is not None
    )


def _is_pattern(value: str, constants: set[str]) -> bool:
    """Whether an expression is a constant with bits of both values, as far as its text shows."""
    words = set(re.findall(r"[a-z_]\w*", re.sub(r'\w?"[^"]*"', "", value.lower())))
    plain = {"others", "to", "downto", "to_unsigned", "to_signed", "std_logic_vector", "length"}
    return words <= plain | constants and bool(words & constants or _PATTERN.search(value))
