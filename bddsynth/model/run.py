"""One play of a circuit, step by step: a simulation, a witness or a counterexample."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from bddsynth.model import names, shown
from bddsynth.model.machines.vocabulary import Value, Vocabulary
from bddsynth.model.netlist import Netlist


@dataclass(frozen=True)
class Step:
    """The `values` of flip-flops and ports in one clock cycle. `upset` names the flip-flops that
    do not hold what the cycle before computed for them."""

    values: Mapping[str, bool]
    upset: tuple[str, ...] = ()


@dataclass(frozen=True, repr=False)
class Run(shown.Shown):
    """A sequence of `steps`. If `loop` is not None, the steps from that index on repeat forever.

    `run["q"]` lists the values of a word, cycle by cycle, and `print(run)` gives a table.
    """

    steps: tuple[Step, ...]
    loop: int | None = None
    _plant: ClassVar[Netlist | None] = None  # see `labelled`

    def __repr__(self) -> str:
        upsets = sum(bool(step.upset) for step in self.steps)
        loop = "" if self.loop is None else f", repeating from {self.loop}"
        return f"<Run of {len(self.steps)} cycles, {upsets} upset{loop}>"

    def __str__(self) -> str:
        return shown.as_text(self)

    def __getitem__(self, name: names.Name) -> list[Value]:
        present = self.steps[0].values if self.steps else {}
        if isinstance(name, str):
            bits = names.word_bits(name, present, self._plant.ascending if self._plant else ())
        else:
            names.select(name, present, "signal")
            bits = names.listed(name)
        if self._plant and (terms := Vocabulary(self._plant)).state:
            word = names.split(bits[0])[0]
            if word in (terms.state, "action") and bits == names.word_bits(word, present):
                return [terms.to_words(step.values)[word] for step in self.steps]
        return [sum(step.values[bit] << at for at, bit in enumerate(bits)) for step in self.steps]

    __iter__ = None  # or Python would iterate by calling `run[0]`; iterate over `steps`

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the run as a waveform (.vcd), a page (.html) or JSON (.json)."""
        shown.write(self, path)


def labelled(run: Run, plant: Netlist) -> Run:
    """The run, knowing its plant's order of bits and names of states. Users may compare and
    rebuild runs, so this is no field."""
    copy = Run(run.steps, run.loop)
    object.__setattr__(copy, "_plant", plant)
    return copy
