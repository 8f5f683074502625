"""Flip-flops in words, with the bits of a register that are alike in one row."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from bddsynth.model import names
from bddsynth.model.upsets.subject import register, registers
from bddsynth.model.verdicts import Estimate, Flip
from bddsynth.report.text import counted
from bddsynth.tasks.check.result import Check, Coverage

# Worst first.
VERDICTS = {
    "locks_up": ("locks up", "from some flipped state, no input brings it back"),
    "latent": ("latent", "it locks up, and no output ever shows it"),
    "undecided": ("undecided", "a lock-up is neither shown nor ruled out"),
    "needs_input": ("needs input", "some inputs bring it back, and with others it never returns"),
    "no_lock_up": ("can return", "it never locks up; the rest of the verdict is undecided"),
    "harmless": ("harmless", "it can lock up only bystanders: registers that nothing relies on"),
    "detected": ("detected", "each flip is sure to raise the alarm, or else to recover"),
    "recovers": ("recovers", "it comes back whatever the inputs"),
    "stays_legal": ("stays legal", "it lands on a legal state, which may be the wrong one"),
}
_OUTPUTS = ("can stay wrong", "can be wrong", "undecided", "wrong for", "never", "not", "")
_LISTED = 4


@dataclass(frozen=True)
class Row:
    """`kind` is a key of `VERDICTS`. `label` leaves out the `instance`, which is "" at the top."""

    instance: str
    label: str
    flip_flops: tuple[str, ...]
    flip: Flip  # of the first
    kind: str
    detail: str  # the worst case, the registers that stay wrong, or the input that is needed
    outputs: str
    source: str
    estimate: Estimate | None  # of the whole register
    safety: str  # only if the classes were asked for
    breaks: str
    waived: str

    @property
    def verdict(self) -> str:
        return VERDICTS[self.kind][0]

    @property
    def name(self) -> str:
        return f"{self.instance}.{self.label}" if self.instance else self.label

    @property
    def rank(self) -> tuple[Any, ...]:
        """The worst sort first."""
        flip = self.flip
        harm = next(at for at, words in enumerate(_OUTPUTS) if self.outputs.startswith(words))
        is_fine = self.kind not in ("locks_up", "latent") and not (
            flip.breaks or self.safety == "dangerous"
        )
        return (
            is_fine or bool(self.waived),
            list(VERDICTS).index(self.kind),
            harm,
            _longest(flip.latency),
            _longest(flip.cycles),
        )


def rows_of(check: Check) -> list[Row]:
    """By instance and register, the worst of each first."""
    is_hdl = check._details.plant is not None and check._details.plant.is_hdl
    instances: dict[str, list[list[Row]]] = {}
    for whole, bits in registers(check.partial).items():
        alike: dict[tuple[str, ...], list[str]] = {}
        for bit, outputs in _effects(check, bits).items():
            kind = kind_of(check.partial[bit])
            alike.setdefault((kind, _detail(check, bit), outputs, *_judged(check, bit)), []).append(
                bit
            )
        instance = whole.rpartition(".")[0] if is_hdl else ""
        rows = []
        for (kind, detail, outputs, *judged), same in alike.items():
            flip, estimate = check.partial[same[0]], check.estimates.get(whole)
            name = label(same, bits).removeprefix(f"{instance}." if instance else "")
            source = "{}:{}".format(*flip.source) if flip.source else ""
            rows.append(
                Row(
                    instance, name, (*same,), flip, kind, detail, outputs, source, estimate, *judged
                )
            )
        instances.setdefault(instance, []).append(sorted(rows, key=_rank))
    groups = [sorted(own, key=lambda rows: rows[0].rank) for own in instances.values()]
    groups.sort(key=lambda own: own[0][0].rank)
    return [row for own in groups for rows in own for row in rows]


def kind_of(flip: Flip) -> str:
    if flip.harmless:
        return "harmless"
    if flip.possible == ("locks_up",) and flip.reaches_output is False:
        return "latent"
    if len(flip.possible) == 1:
        return flip.possible[0]
    return flip.verdict or ("undecided" if "locks_up" in flip.possible else "no_lock_up")


def label(bits: Sequence[str], whole: Sequence[str] = ()) -> str:
    """Such as `q[7:4,1]`, for some bits of the register `whole`."""
    if len(bits) == 1:
        return bits[0]
    words = names.words(bits)
    if len(words) == 1:
        [word] = words
        return f"{word}[{_runs(names.split(bit)[1] or 0 for bit in bits)}]"
    columns = {_runs(names.split(bit)[1] or 0 for bit in own) for own in words.values()}
    memories = {names.split(word)[0] for word in words}
    if len(columns) == len(memories) == 1 and memories.isdisjoint(words):
        rows = _runs(names.split(word)[1] or 0 for word in words)
        if len(text := f"{min(memories)}[{rows}][{min(columns)}]") < len(bits[0]) + 24:
            return text
    return f"{register(bits[0])}, {len(bits)} of {len(whole or bits)} bits"


def listing(flip_flops: Iterable[str], among: Mapping[str, object], most: int = _LISTED) -> str:
    """Whole registers by name, and others by their bits."""
    sizes, own = registers(among), registers(flip_flops)
    shown = [
        name if len(bits) == len(sizes[name]) > 1 else label(bits, sizes[name])
        for name, bits in list(own.items())[:most]
    ]
    more = f" and {counted(len(own) - most, 'more register')}" * (len(own) > most)
    return ", ".join(shown) + more


def share(estimate: Estimate) -> str:
    low, high = estimate.interval
    return f"{estimate.share:.0%} ({100 * low:.0f} to {100 * high:.0f})"


def percent(coverage: Coverage) -> str:
    """Rounded down, so that 100% means all."""
    if coverage is None:
        return "none"
    ends = coverage if isinstance(coverage, tuple) else (coverage,)
    return " to ".join(dict.fromkeys(f"{math.floor(1000 * it + 1e-9) / 10:g}%" for it in ends))


def _judged(check: Check, name: str) -> tuple[str, str, str]:
    flip, charges = check.partial[name], check._details.charges.get(name, {})
    safety = flip.safety or "undecided" if check._details.is_classified else ""
    breaks = [it.rule for it in charges if it.rule and charges[it]]
    return safety, ", ".join(breaks + ["undecided"] * (flip.breaks is None)), ", ".join(flip.waived)


def _detail(check: Check, name: str) -> str:
    flip = check.partial[name]
    back = "" if flip.cycles is None else counted(flip.cycles, "cycle")
    if flip.verdict == "detected":
        wait = "no bound" if flip.latency is None else counted(flip.latency, "cycle")
        return f"alarm after {wait}" + (back and f"; else back in {back}")
    if flip.verdict == "recovers":
        return back or "no bound"
    if flip.needs:
        return "needs " + ", ".join(f"{n}={v:d}" for n, v in list(flip.needs.items())[:_LISTED])
    if flip.verdict == "needs_input":
        return _remedy(check, name)
    if flip.stays_out and flip.stays_out != (register(name),):
        more = " and others" * (len(flip.stays_out) > 2)
        verb = "stay" if flip.stays_out[1:] else "stays"
        return f"{', '.join(flip.stays_out[:2])}{more} {verb} out"
    if flip.possible == ("needs_input", "locks_up"):
        return "may never come back"
    return "cycles undecided" if flip.verdict is None and len(flip.possible) == 1 else ""


def _effects(check: Check, bits: Sequence[str]) -> dict[str, str]:
    """Which bits of a register were seen to stay wrong is a matter of chance, and splits no row."""
    found = {bit: _outputs(check, bit) if check._details.has_outputs else "" for bit in bits}
    lasting = [bit for bit in bits if found[bit].startswith("can stay wrong")]
    untimed = [bit for bit in bits if found[bit] == "can be wrong"]
    if lasting and untimed:
        found |= dict.fromkeys(lasting + untimed, "can be wrong; some bits can stay so")
    return found


def _outputs(check: Check, name: str) -> str:
    details, reaches = check._details, check.partial[name].reaches_output
    if reaches is False:
        return "never affected" if details.upsets_at_once < 2 else "not by one flip"
    if name not in details.effects:
        return "can be wrong" if reaches else "undecided"
    kind, cycles = details.effects[name]
    if kind == "agree_again":
        return (
            f"wrong for {'a while, with no bound' if cycles is None else counted(cycles, 'cycle')}"
        )
    is_said = check.partial[name].verdict in ("needs_input", "locks_up")
    return ", ".join(filter(None, ["can stay wrong", "" if is_said else _remedy(check, name)]))


def _remedy(check: Check, name: str) -> str:
    cures = check._details.figures.get("remedies", {}).get(register(name), ())[:2]
    until = " or ".join(f"{control}={value:d}" for control, value in cures)
    return until and f"e.g. until {until}"


def _rank(row: Row) -> tuple[Any, ...]:
    return row.rank


def _longest(cycles: int | None) -> tuple[bool, int]:
    return cycles is not None, -(cycles or 0)


def _runs(places: Iterable[int]) -> str:
    falling = enumerate(sorted(places, reverse=True))
    runs = [[place for _, place in run] for _, run in groupby(falling, key=sum)]
    return ",".join(f"{run[0]}:{run[-1]}" if run[1:] else str(run[0]) for run in runs)
