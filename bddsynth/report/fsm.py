"""Encodings of a state machine, side by side."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from bddsynth.errors import Error
from bddsynth.model.machines.codes import Code
from bddsynth.model.machines.table import Table
from bddsynth.report.text import counted, printable, table

if TYPE_CHECKING:
    from bddsynth.tasks.fsm.task import Encoded

_SHARES = ("corrected", "detected", "silent")
_MEASURED = (*_SHARES, "recovery", "radius", "gates")
_CODES_LISTED = 32
_LEGEND = """\
Of the single upsets, corrected ones change nothing and detected ones raise 'error'.
Recovery is the most cycles spent outside the legal states; a legal state may be the wrong one."""


def about(machine: Table, safe: str) -> dict[str, object]:
    return {
        "design": machine.name,
        "states": len(machine.states),
        "inputs": len(machine.inputs),
        "outputs": len(machine.outputs),
        "reset": machine.reset,
        "safe": safe,
    }


def entry(code: Code, outcome: "Encoded | Error | None") -> dict[str, object]:
    """One of the JSON `encodings`. If it failed or is unfinished, `error` replaces its figures."""
    known = {"name": code.name, "flip_flops": code.width, "distance": code.distance}
    if outcome is None or isinstance(outcome, Error):
        return {**known, "error": str(outcome or "not finished"), "codes": code.words}
    return {**known, **{key: getattr(outcome, key) for key in _MEASURED}, "codes": code.words}


def as_text(data: Mapping[str, Any], written: Sequence[str] = ()) -> str:
    if "encodings" not in data:
        return "Nothing was proved yet."
    entries = data["encodings"]
    sizes = ", ".join(counted(data[f"{noun}s"], noun) for noun in ("state", "input", "output"))
    heading = f"{data['design']}: {sizes}; reset {data['reset']}, safe state {data['safe']}"
    heading += "; detect only" * data["detect_only"]
    rows: list[Sequence[object]] = [["encoding", "flip-flops", "distance", *_MEASURED]]
    rows += map(_row, entries)
    parts = [printable(heading), table(rows, right=range(1, len(rows[0])), indent=2)]
    if failed := [printable(f"{e['name']}: {e['error']}") for e in entries if "error" in e]:
        parts.append("\n".join(failed))
    if len(entries) == 1 and max(data["states"], entries[0]["flip_flops"]) <= _CODES_LISTED:
        codes, width = entries[0]["codes"], entries[0]["flip_flops"]
        parts.append(table([[name, f"{word:0{width}b}"] for name, word in codes.items()], indent=2))
    if len(failed) < len(entries):
        parts.append(_LEGEND)
    parts += (f"Proved to obey every row, and written to {printable(path)}." for path in written)
    return "\n\n".join(parts)


def _row(entry: Mapping[str, Any]) -> list[object]:
    known = [entry["name"], entry["flip_flops"], entry["distance"]]
    if "error" in entry:
        return known + ["?"] * len(_MEASURED)
    recovery = "unbounded" if entry["recovery"] is None else entry["recovery"]
    shares = [_percent(entry[key]) for key in _SHARES]
    return [*known, *shares, recovery, entry["radius"], entry["gates"]]


def _percent(share: Fraction) -> str:
    """0% and 100% are exact."""
    if share in (0, 1):
        return f"{100 * share}%"
    return f"{min(max(float(share), 0.001), 0.999):.1%}"
