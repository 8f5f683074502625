"""What `compare_engines` measured, as a table and a plot."""

import math
from collections.abc import Iterator

from bddsynth.report.text import counted, number
from bddsynth.report.visual.plot import Panel
from bddsynth.tasks.comparison import ENGINES, EngineComparison

HEADS = "size", "state bits", "engine", "seconds", "least to most", "runs", "MB", "answers"
_NAMES = {"bdd": "BDDs", "explicit": "explicit (NumPy)"}


def rows(found: EngineComparison) -> Iterator[list[object]]:
    for it in found.trials:
        if it.answers is None:
            yield [it.size, it.state_bits, it.engine, "", "", "", "", it.status]
            continue
        spread = f"{digits(min(it.seconds))} to {digits(max(it.seconds))}"
        answers = ", ".join(f"{name} {number(value)}" for name, value in it.answers.items())
        usage = digits(it.median), spread, len(it.seconds), round(it.memory)
        yield [it.size, it.state_bits, it.engine, *usage, answers]


def summary(found: EngineComparison) -> str:
    lead = (
        f"are ahead from {found.crossover} state bits on"
        if found.crossover
        else "do not stay ahead"
    )
    return f"BDDs {lead}. The engines agree on {counted(found.compared, 'answer')}."


def panel(found: EngineComparison, title: str = "") -> Panel:
    lines = {
        _NAMES[engine]: [(it.state_bits, it.median) for it in found.trials if it.engine == engine]
        for engine in ENGINES
    }
    bits = [it.state_bits for it in found.trials if it.seconds]
    return Panel(title, "state bits", lines, log_x=bool(bits) and 0 < 10 * min(bits) < max(bits))


def digits(value: float) -> str:
    """Three significant ones, and never an exponent."""
    places = 2 - math.floor(math.log10(value)) if value > 0 else 0
    return f"{value:,.{max(places, 0)}f}"
