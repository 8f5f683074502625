"""The result of `check`, as text and as JSON."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from typing import Any

from bddsynth.model import names
from bddsynth.model.netlist import Netlist
from bddsynth.model.run import Run
from bddsynth.model.verdicts import Flip, Witness
from bddsynth.report import figures, trace
from bddsynth.report.figures import Facts
from bddsynth.report.text import counted, number, printable, table
from bddsynth.tasks.check.result import Check, foremost, from_facts

Rank = tuple[Any, ...]

# Worst first.
VERDICTS = {
    "locks_up": ("locks up", "from some flipped state, no input brings it back"),
    "needs_input": ("needs input", "some inputs bring it back, and some keep it out forever"),
    "detected": ("detected", "unless it is sure to come back, it is sure to raise the alarm"),
    "recovers": ("recovers", "it comes back whatever the inputs"),
    "stays_legal": ("stays legal", "it lands on a legal state, which may be the wrong one"),
}
EFFECTS = ("can_stay_wrong", "agree_again", "unaffected")
_STORIES = {
    "locks_up": "no input can bring the circuit back",
    "needs_input": "these inputs keep the circuit out of its legal states",
    "slow": "the circuit is still out of its legal states in the last cycle",
    "wrong_output": "an output can still differ from its expected value in the last cycle",
}
_LISTED = 3


@dataclass(frozen=True)
class Report:
    """`facts` has what was found so far, with the `plant` and the `goal` (whether one was given).

    `chosen` names the flip-flop whose witness to show, and `skipped` the figures not asked for.
    """

    facts: Facts
    chosen: str | None = None
    skipped: Sequence[str] = ()

    @cached_property
    def check(self) -> Check:
        return from_facts(self.facts)

    @property
    def plant(self) -> Netlist | None:
        return self.facts.get("plant")

    @property
    def status(self) -> str:
        if self.check.failures:
            return "FAIL"
        return "PASS" if self.facts.get("finished") else "UNFINISHED"

    @property
    def conclusion(self) -> str:
        check = self.check
        if check.failures:
            return "; ".join(check.failures)
        if "upsets" in check.unknown:
            return "stopped before any verdict"
        if not check.upsets:
            return "no flip-flop is upset"
        waiting = sum(flip.verdict == "needs_input" for flip in check.upsets.values())
        but = f", but {counted(waiting, 'flip-flop')} can need input to recover" if waiting else ""
        return f"no single flip locks the circuit up{but}"

    @cached_property
    def witness(self) -> Witness | None:
        """The chosen one; by default the earliest of the worst, unless that hides a failure."""
        found = self.check.witnesses
        if self.chosen is not None:
            return found.get(self.chosen)
        worst = foremost(found.values())
        hides = worst and worst.fault == "needs_input" and self.check.counterexample
        return None if hides else worst

    @property
    def run(self) -> Run | None:
        if self.witness or self.chosen is not None:
            return self.witness.run if self.witness else None
        return self.check.counterexample

    @property
    def story(self) -> str:
        """What `run` shows."""
        if not (witness := self.witness):
            return "This run loses the goal, or strays farther from it than is allowed."
        far = "" if witness.from_start else " The run starts in a legal state far from reset."
        return (
            f"{witness.flip_flop} flips in cycle {witness.cycle}, "
            f"and {_STORIES[witness.fault]}.{far}"
        )

    @property
    def meanings(self) -> dict[str, str]:
        goal = "the goal" if self.facts.get("goal") else "the legal states"
        outcome = "the goal is met" if self.facts.get("goal") else "it keeps coming back"
        spacing = f"{outcome} if upsets are this many cycles apart"
        return {
            "radius": f"how far from {goal} repeated upsets can keep it",
            "spacing": spacing if self.check.spacing else "no gap between upsets is long enough",
        }

    def verdicts_text(self) -> str:
        """The part that is known first."""
        check = self.check
        if self.plant is None or "flip_flops" in check.unknown:
            return ""
        whole = len(self.plant.latches)
        size = f"{check.flip_flops} of " * (check.flip_flops < whole) + counted(whole, "flip-flop")
        if "legal_states" not in check.unknown:
            size += f", {counted(check.legal_states, 'legal state')}"
        heading = [f"{printable(self.plant.name)}: {size}"]
        if not check.upsets:
            return heading[0]
        totals = [
            (word.upper() if verdict == "locks_up" else word, count, meaning)
            for verdict, (word, meaning) in VERDICTS.items()
            if (count := sum(flip.verdict == verdict for flip in check.upsets.values()))
        ]
        rows = [
            (label, VERDICTS[flip.verdict][0], timing(flip))
            for label, flip in grouped(check.upsets, severity)
        ]
        return figures.paragraphs(
            heading,
            [table(totals, right={1}, indent=2)],
            [table([("flip-flops", "verdict", "worst case"), *rows], indent=2)],
        )

    def rest_text(self) -> str:
        check, outputs = self.check, []
        if any(flip.outputs for flip in check.upsets.values()):
            rows = [(label, effect(flip)) for label, flip in grouped(check.upsets, _harm)]
            outputs = [table([("flip-flops", "outputs"), *rows], indent=2)]
        measures = [table(figures.rows(self.facts, self.meanings), indent=2)]
        shown = []
        if self.run and (check.failures or self.chosen):
            shown = [printable(self.story), trace.as_text(self.run, self.plant), *self._others()]
        return figures.paragraphs(
            outputs,
            filter(None, measures + figures.bounds(self.facts, self.meanings)),
            shown,
            [printable(f"{self.status}: {self.conclusion}")],
        )

    def as_text(self) -> str:
        return figures.paragraphs([self.verdicts_text()], [self.rest_text()])

    def as_data(self) -> dict[str, object]:
        check, witness, plant = self.check, self.witness, self.plant
        keys = ("flip_flops", "legal_states", "radius", "spacing", "upsets")
        data = figures.as_data(self.facts, [key for key in keys if key not in self.skipped])
        if "upsets" in self.facts:
            data["upsets"] = {name: _flip_data(flip) for name, flip in check.upsets.items()}
        return {
            "design": plant and plant.name,
            "passed": {"PASS": True, "FAIL": False}.get(self.status),
            "failures": check.failures,
            **data,
            "witnesses": {
                name: {"fault": found.fault, "cycle": found.cycle, "from_start": found.from_start}
                for name, found in check.witnesses.items()
            },
            "witness": witness
            and {"flip_flop": witness.flip_flop} | trace.as_data(witness.run, plant),
            "counterexample": check.counterexample and trace.as_data(check.counterexample, plant),
        }

    def _others(self) -> list[str]:
        others = [w for w in self.check.witnesses.values() if w is not self.witness]
        listed = [
            f"{w.flip_flop} in cycle {w.cycle}" if w.from_start else w.flip_flop
            for w in others[:_LISTED]
        ]
        more = f" and {len(others) - _LISTED} more" * (len(others) > _LISTED)
        line = f"  --witness NAME shows another: {', '.join(listed)}{more}"
        return [printable(line)] if others else []


def timing(flip: Flip) -> str:
    back = "" if flip.cycles is None else counted(flip.cycles, "cycle")
    if flip.verdict == "detected":
        wait = "no bound" if flip.latency is None else counted(flip.latency, "cycle")
        return f"alarm after {wait}" + (back and f"; else back in {back}")
    return {"recovers": back or "no bound"}.get(flip.verdict, "")


def effect(flip: Flip) -> str:
    if flip.outputs == "agree_again" and flip.output_cycles is not None:
        return f"agree again within {counted(flip.output_cycles, 'cycle')}"
    words = {"unaffected": "never affected", "agree_again": "agree again, with no bound"}
    return words.get(flip.outputs or "", "can stay wrong")


def severity(flip: Flip) -> Rank:
    return list(VERDICTS).index(flip.verdict), _longest(flip.latency), _longest(flip.cycles)


def grouped(upsets: Mapping[str, Flip], key: Callable[[Flip], Rank]) -> list[tuple[str, Flip]]:
    """A row for the bits of a register that are alike by `key`. The worst registers come first."""
    registers = []
    for word, bits in names.words(upsets).items():
        alike: dict[Rank, list[str]] = {}
        for bit in bits:
            alike.setdefault(key(upsets[bit]), []).append(bit)
        registers.append(
            [(rank, _label(word, same), upsets[same[0]]) for rank, same in sorted(alike.items())]
        )
    registers.sort(key=lambda rows: rows[0][0])
    return [(label, flip) for rows in registers for _, label, flip in rows]


def _harm(flip: Flip) -> Rank:
    return EFFECTS.index(flip.outputs or ""), _longest(flip.output_cycles)


def _longest(cycles: int | None) -> tuple[bool, int]:
    return cycles is not None, -(cycles or 0)


def _label(word: str, bits: Iterable[str]) -> str:
    """Such as `q[7:4,1]`."""
    bits = list(bits)
    if len(bits) == 1:
        return bits[0]
    places = sorted((names.split(bit)[1] or 0 for bit in bits), reverse=True)
    runs = [[p for _, p in run] for _, run in groupby(enumerate(places), key=sum)]
    return f"{word}[{','.join(f'{r[0]}:{r[-1]}' if r[1:] else number(r[0]) for r in runs)}]"


def _flip_data(flip: Flip) -> dict[str, object]:
    data: dict[str, object] = {"verdict": flip.verdict, "cycles": flip.cycles}
    if flip.verdict == "detected":
        data["latency"] = flip.latency
    if flip.outputs:
        data |= {"outputs": flip.outputs, "output_cycles": flip.output_cycles}
    return data
