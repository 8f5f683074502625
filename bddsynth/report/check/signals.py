"""Which signals of a witness tell its story."""

import re
from collections.abc import Sequence

from bddsynth.model import names
from bddsynth.model.netlist import Netlist, leaves_of
from bddsynth.model.run import Run
from bddsynth.model.upsets.subject import register
from bddsynth.model.verdicts import Witness

_ALARMING = re.compile("err|alarm|alert|fault|fatal|illegal|invalid|mismatch", re.IGNORECASE)
_FEW = 10  # words; a witness with no more is shown in full
_STAYING_OUT, _AROUND = 4, 6  # words


def telling(run: Run, plant: Netlist, stays_out: Sequence[str]) -> set[str] | None:
    """The words worth showing, or None for all. They are those that are flipped or keep the state
    illegal, what those read unless it is always 0, and the outputs that end up wrong."""
    words = names.words(run.steps[0].values if run.steps else ())
    if len(words) <= _FEW:
        return None
    flipped = {name for step in run.steps for name in step.upset}
    own = [bits for bits in words.values() if not flipped.isdisjoint(bits)]
    own += [words[name] for name in stays_out if name in words][:_STAYING_OUT]
    shown = {bit for bits in own for bit in bits}
    read = leaves_of(plant.gates, (latch.next for latch in plant.latches if latch.name in shown))
    around = [
        bits
        for bits in words.values()
        if shown.isdisjoint(bits)
        and any(plant.signals.get(bit) in read for bit in bits)
        and any(step.values[bit] for step in run.steps for bit in bits)
    ]
    around.sort(key=lambda bits: (bits[0] not in plant.inputs, len(bits)))  # controls first
    shown.update(bit for bits in around[:_AROUND] for bit in bits)
    shown.update(clock.phase for clock in plant.clocks if clock.phase)
    last = run.steps[-1].values
    wrong = {
        register(name)
        for expected in last.keys() - plant.signals.keys()
        if last[expected] != last.get(port := expected.partition(".")[2])
        for name in (expected, port)
    }
    return shown | {name for name in last if register(name) in wrong}


def raised_alarm(witness: Witness, plant: Netlist) -> str | None:
    """An output whose name says so, that is low until the flip and high in the end."""
    steps = witness.run.steps
    for name in plant.outputs if steps else ():
        was_low = not any(step.values.get(name) for step in steps[: witness.cycle])
        is_raised = was_low and steps[-1].values.get(name)
        if is_raised and name == register(name) and _ALARMING.search(name):
            return name
    return None
