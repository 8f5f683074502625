"""Setting the top's generics, by rewriting their defaults: GHDL's `-g` takes only some types."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.parameters import Shared
from bddsynth.model import names

_FLAGS = re.IGNORECASE | re.DOTALL
_DECLARATION = re.compile(r"\s*(?:constant\s)?([\w\s,]+):(.*?)(?::=(.*))?", _FLAGS)
_QUOTED = re.compile(r"\"[^\"\n]*\"|'.'")


def edits(
    text: str, code: str, entity: str, values: Mapping[str, object], path: Path
) -> list[tuple[int, int, str]]:
    """The spans of `text` to replace. `code` is the same with no comments or strings."""
    given = {name.lower(): value for name, value in values.items()}
    result, declared = [], []
    for start, end in _declarations(code, entity):
        match = _DECLARATION.fullmatch(code, start, end)
        own = re.findall(r"\w+", match[1]) if match else []
        declared += own
        if not match:
            continue
        if match[3] is None and (unset := [it for it in own if it.lower() not in given]):
            line = code.count("\n", 0, code.index(unset[0], start)) + 1
            cause = f"the generic '{unset[0]}' has no default: give -P {unset[0]}=VALUE"
            raise InputError(cause, path, line)
        if any(name.lower() in given for name in own):
            kind, default = (_one_line(text[slice(*match.span(it))]) for it in (2, 3))
            settings = (
                f"{name} : {kind} := "
                + (_value(name, given[name.lower()], kind) if name.lower() in given else default)
                for name in own
            )
            result.append((start, end, "; ".join(settings) + "\n" * code.count("\n", start, end)))
    for name in values:
        if name.lower() not in map(str.lower, declared) and not isinstance(name, Shared):
            raise InputError(names.unknown(name, declared, f"generic of {entity}").cause, path)
    return result


def _declarations(code: str, entity: str) -> Iterator[tuple[int, int]]:
    opening = re.search(rf"\bentity\s+{entity}\s+is\s+generic\s*\(", code, _FLAGS)
    start, depth = opening.end() if opening else len(code), 1
    for mark in re.compile(r"[();]").finditer(code, start):
        depth += {"(": 1, ")": -1, ";": 0}[mark[0]]
        if depth == 0 or (depth == 1 and mark[0] == ";"):
            yield start, mark.start()
            start = mark.end()
        if depth == 0:
            return


def _one_line(text: str) -> str:
    pattern = rf"({_QUOTED.pattern})|--[^\n]*|/\*.*?\*/|\n"
    return re.sub(pattern, lambda it: it[1] or " ", text, flags=re.DOTALL).strip()


def _value(name: str, given: object, kind: str) -> str:
    """A VHDL expression, with the quotes that a shell makes hard to type."""
    value, kind = str(given).strip(), re.sub(r"^in\s+", "", kind.lower())
    if kind.startswith("string") and not value.startswith('"'):
        value = '"' + value.replace('"', '""') + '"'
    elif kind == "boolean":
        value = {"0": "false", "1": "true"}.get(value, value)
    elif kind in ("std_logic", "std_ulogic", "bit"):
        value = {"0": "'0'", "1": "'1'", "False": "'0'", "True": "'1'"}.get(value, value)
    elif kind.startswith("real"):
        value = re.sub(r"^(-?\d+)(?=$|[eE])", r"\1.0", value)
    elif re.match(r"\w*(vector|signed)\b", kind) and isinstance(given, str):
        value = re.sub(r"^[01]+$", r'"\g<0>"', re.sub(r"^0x(\w+)$", r'x"\1"', value))
    bare = _QUOTED.sub("0", value)
    while (shorter := re.sub(r"\([^()]*\)", "0", bare, count=1)) != bare and ";" not in bare:
        bare = shorter
    if not re.fullmatch(r"[^();\"\n]+", bare) or re.search(r"--|/\*", _QUOTED.sub("", value)):
        raise InputError(f"the generic {name} must be a VHDL expression, not {value!r}")
    return value.replace("\n", " ")
