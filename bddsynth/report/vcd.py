"""A run as a waveform."""

import io
import re
from itertools import accumulate
from operator import xor

from bddsynth.formats.spelling import respell
from bddsynth.model import names
from bddsynth.model.netlist import Clock, Netlist
from bddsynth.model.run import Run
from bddsynth.report.trace import value_of, words_of

_PERIOD = 10  # ns
# A name is one token of printable ASCII, which must not look like a keyword or open an index.
_UNFIT = re.compile(r"[^!-~]|^\$|\$(?=end)|\[(?!-?[0-9]+(:-?[0-9]+)?\])")


def as_vcd(run: Run, plant: Netlist | None = None) -> str:
    """Cycle n starts at 10n ns, on the edge of each clock that ticked in the cycle before.

    The design's signals are in a scope of its name. The scope `bddsynth` has the `cycle` number,
    `upset` (some flip-flop has just been flipped), `loop` (this part repeats forever), and under
    `flipped` a mask for each register that is ever upset.
    """
    from vcd import VCDWriter

    clocks = list(plant.clocks or filter(None, [plant.clock])) if plant else []
    modelled = {name for clock in clocks for name in (clock.tick, clock.phase)}
    shown = run.steps[0].values.keys() - modelled if run.steps else None
    words = words_of(run, plant, shown)
    clocks = clocks or [Clock(names.unused("clk", words))]
    design = plant.name if plant else "design"
    scope = (respell([names.unused(design, ["bddsynth"])], _UNFIT).popitem()[1],)
    spelled = respell([*(port for clock in clocks for port in clock.ports), *words], _UNFIT)
    flipped = {name for step in run.steps for name in step.upset}

    def declared(word: str, bits: list[str]) -> str:
        if len(bits) == 1:
            return spelled[word]
        span = f"[{names.split(bits[-1])[1]}:{names.split(bits[0])[1]}]"
        return f"{spelled[word].removesuffix(span)} {span}"

    text = io.StringIO()
    writer = VCDWriter(text, timescale="1 ns", date="", version="bddsynth")
    ports = [
        (writer.register_var(scope, spelled[port], "wire", 1), _levels(run, clock))
        for clock in clocks
        for port in clock.ports
    ]
    signals = [
        (writer.register_var(scope, declared(word, bits), "wire", len(bits)), bits)
        for word, bits in words.items()
    ]
    number = writer.register_var("bddsynth", "cycle", "integer", 32)
    upset = writer.register_var("bddsynth", "upset", "wire", 1)
    loop = writer.register_var("bddsynth", "loop", "wire", 1)
    masks = [
        (writer.register_var("bddsynth.flipped", declared(word, bits), "wire", len(bits)), bits)
        for word, bits in words.items()
        if flipped.intersection(bits)
    ]
    for cycle, step in enumerate(run.steps):
        time = cycle * _PERIOD
        for port, levels in ports:
            writer.change(port, time, int(levels[cycle][0]))
        writer.change(number, time, cycle)
        writer.change(upset, time, int(bool(step.upset)))
        writer.change(loop, time, int(run.loop is not None and cycle >= run.loop))
        for variable, bits in signals:
            writer.change(variable, time, value_of(step, bits))
        for variable, bits in masks:
            mask = sum((bit in step.upset) << place for place, bit in enumerate(bits))
            writer.change(variable, time, mask)
        for port, levels in ports:
            writer.change(port, time + _PERIOD // 2, int(levels[cycle][1]))
    writer.close(len(run.steps) * _PERIOD)
    return text.getvalue()


def _levels(run: Run, clock: Clock) -> list[tuple[bool, bool]]:
    """The clock in the first and the second half of each cycle."""
    ticks = [step.values.get(clock.tick, True) if clock.tick else True for step in run.steps]
    if not clock.phase:
        ticked = [clock.tick is None, *ticks]
        return [(edge == clock.rising, not clock.rising) for edge in ticked]
    first = bool(run.steps) and run.steps[0].values.get(clock.phase, False)
    return [(level, level) for level in accumulate(ticks, xor, initial=first)]
