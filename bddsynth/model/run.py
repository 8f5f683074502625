"""One play of a circuit, step by step: a simulation, a witness or a counterexample."""

import os
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import ClassVar

from bddsynth.errors import InputError
from bddsynth.model import names, shown
from bddsynth.model.circuit import rewire
from bddsynth.model.circuit.word import Word
from bddsynth.model.expressions.scope import Predicate, Scope
from bddsynth.model.machines.vocabulary import Value, Vocabulary
from bddsynth.model.netlist import Netlist, leaves_of


@dataclass(frozen=True)
class Step:
    """The `values` of flip-flops and ports in one clock cycle. `upset` names the flip-flops that
    do not hold what the cycle before computed for them."""

    values: Mapping[str, bool]
    upset: tuple[str, ...] = ()


@dataclass(frozen=True)
class Story:
    """What a run of `check` is a witness of, and what else it takes to show that in a simulator."""

    fault: str
    rule: str | None = None
    must: Predicate | None = None  # if that is the rule
    alarm: Predicate | None = None
    alarm_within: int = 0
    assume: tuple[Predicate, ...] = ()
    stays_out: tuple[str, ...] = ()
    monitor: tuple[Mapping[str, bool], ...] = ()  # its latches and free inputs, in each step


@dataclass(frozen=True, repr=False)
class Run(shown.Shown):
    """A sequence of `steps`. If `loop` is not None, the steps from that index on repeat forever.

    `run["q"]` lists the values of a word, or of any expression, cycle by cycle. `print(run)` gives
    a table.
    """

    steps: tuple[Step, ...]
    loop: int | None = None
    _plant: ClassVar[Netlist | None] = None  # see `labelled`
    _story: ClassVar[Story | None] = None

    def __repr__(self) -> str:
        upsets = sum(bool(step.upset) for step in self.steps)
        loop = "" if self.loop is None else f", repeating from {self.loop}"
        return f"<Run of {len(self.steps)} cycles, {upsets} upset{loop}>"

    def __str__(self) -> str:
        shown.load_views()
        return shown.as_text(self)

    def __getitem__(self, value: Predicate) -> list[Value]:
        present, plant = self.steps[0].values if self.steps else {}, self._plant
        if isinstance(value, str) and (plant is None or _is_shown(value, present)):
            bits = names.word_bits(value, present, plant.ascending if plant else ())
            return self._word(bits, plant is not None and value in plant.signed)
        if isinstance(value, Word):
            with suppress(InputError):  # it may be computed, or not be shown
                names.select(value, present, "signal")
                return self._word(names.listed(value), value._signed)
        if plant is None:
            raise InputError("this run has no circuit, and so can only list the signals in it")
        return self._computed(rewire.running(plant), value)

    def _word(self, bits: list[str], signed: bool) -> list[Value]:
        if self._plant and (terms := Vocabulary(self._plant)).state:
            word = names.split(bits[0])[0]
            whole = word in (terms.state, "action") and names.word_bits(word, self.steps[0].values)
            if bits == whole:
                return [terms.to_words(step.values)[word] for step in self.steps]
        return [names.to_number((it.values[bit] for bit in bits), signed) for it in self.steps]

    def _computed(self, plant: Netlist, value: Predicate) -> list[Value]:
        scope = Scope.of(plant)
        bits, signed = scope.number(value)
        netlist = scope.builder.finish()
        read = leaves_of(netlist.gates, bits)
        leaves = {**plant.inputs, **plant.controls, **{f.name: f.lit for f in plant.latches}}
        needed = {name: lit for name, lit in leaves.items() if lit in read}
        if absent := [name for name in needed if self.steps and name not in self.steps[0].values]:
            raise InputError(f"the run does not show '{absent[0]}'")
        steps = ({lit: step.values[name] for name, lit in needed.items()} for step in self.steps)
        return [names.to_number(netlist.evaluate(step, bits), signed) for step in steps]

    __iter__ = None  # or Python would iterate by calling `run[0]`; iterate over `steps`

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the run as a waveform (.vcd), a page (.html), JSON (.json), or a test bench that
        plays it on the design's source (.v, .sv)."""
        shown.load_views()
        shown.write(self, path)


def _is_shown(text: str, present: Collection[str]) -> bool:
    return text in present or any(names.split(name)[0] == text for name in present)


def labelled(run: Run, plant: Netlist, story: Story | None = None) -> Run:
    """The run, knowing its plant's order of bits and names of states. Users may compare and
    rebuild runs, so this is no field."""
    copy = Run(run.steps, run.loop)
    object.__setattr__(copy, "_plant", plant)
    object.__setattr__(copy, "_story", story or run._story)
    return copy
