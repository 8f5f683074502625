"""A run as a table: one row a cycle, one column a word."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import islice, pairwise

from bddsynth.model import names
from bddsynth.model.machines.vocabulary import Vocabulary
from bddsynth.model.netlist import Netlist
from bddsynth.model.run import Run, Step
from bddsynth.report.text import table

_WIDTH = 100  # characters; further columns continue in a table below
_ROWS = 24
_NEAR = 2  # cycles kept on each side of an event when a long run is shortened
_WIDEST_BINARY = 16


def as_text(
    run: Run,
    plant: Netlist | None = None,
    only: Collection[str] | None = None,
    *,
    shorten: bool = True,
) -> str:
    """The table, and what repeats. `plant` orders the columns and names the states of a table;
    `only` keeps just these signals. The quiet stretches of a long run are left out."""
    words = words_of(run, plant, only)
    cycles = _cycles_shown(run, plant, words) if shorten else range(len(run.steps))
    cells = [[word, *values] for word, values in columns(run, cycles, plant, words).items()]
    if plant and plant.states and not plant.actions:
        cells.insert(0, ["(state)", *_state_names(plant, map(run.steps.__getitem__, cycles))])
    if any(step.upset for step in run.steps):
        cells.insert(0, ["(upset)", *(" ".join(run.steps[cycle].upset) for cycle in cycles)])
    heading = ["cycle", *map(str, cycles)]
    gaps = [row for row, (a, b) in enumerate(pairwise(cycles), 2) if b > a + 1]
    blocks = []
    for block in _blocks(cells):
        rows: list[Sequence[str]] = list(zip(heading, *block, strict=True))
        for row in reversed(gaps):
            rows.insert(row, ["..."])
        blocks.append(table(rows, right={0}, indent=2))
    return "\n\n".join(blocks) + _ending(run)


def columns(
    run: Run,
    cycles: Sequence[int],
    plant: Netlist | None,
    words: Mapping[str, list[str]],
    widest_binary: int = _WIDEST_BINARY,
) -> dict[str, list[str]]:
    """Each word's values in those cycles, as text. An `Automaton` speaks in its own names."""
    steps = [run.steps[cycle] for cycle in cycles]
    spelled = {
        w: [_value(step, bits, widest_binary) for step in steps] for w, bits in words.items()
    }
    if plant and plant.actions:
        spoken = [Vocabulary(plant).to_words(step.values) for step in steps]
        for word in {"state", "action"} & spelled.keys():
            spelled[word] = [
                name if isinstance(name := step.get(word), str) else digits
                for step, digits in zip(spoken, spelled[word], strict=True)
            ]
    return spelled


def as_data(run: Run, plant: Netlist | None = None) -> dict[str, object]:
    """The run for JSON, with a number for each word."""
    words = words_of(run, plant)
    steps = [
        {
            "values": {word: value_of(step, bits) for word, bits in words.items()},
            "upset": step.upset,
        }
        for step in run.steps
    ]
    return {"steps": steps, "loop": run.loop}


def words_of(
    run: Run, plant: Netlist | None = None, only: Collection[str] | None = None
) -> dict[str, list[str]]:
    """The bits of each word, least significant first: registers, inputs, controls, the rest.
    A word with bits missing is shown bit by bit, or in part as `q[5:3]`."""
    present = run.steps[0].values if run.steps else {}
    order = [*plant.flip_flops, *plant.inputs, *plant.controls] if plant else []
    shown = [
        name
        for name in dict.fromkeys([*order, *present])
        if name in present and (only is None or name in only)
    ]
    words: dict[str, list[str]] = {}
    for word, bits in names.words(shown, plant.ascending if plant else ()).items():
        places = [names.split(bit)[1] or 0 for bit in bits]
        if len(bits) == 1 or max(places) - min(places) >= len(bits):
            words |= {bit: [bit] for bit in bits}
        else:
            words[f"{word}[{places[-1]}:{places[0]}]" if min(places) else word] = bits
    return words


def value_of(step: Step, bits: Sequence[str]) -> int:
    return sum(step.values[bit] << place for place, bit in enumerate(bits))


def _value(step: Step, bits: Sequence[str], widest_binary: int) -> str:
    value, width = value_of(step, bits), len(bits)
    return f"{value:0{width}b}" if width <= widest_binary else f"'h{value:0{-(-width // 4)}x}"


def _state_names(plant: Netlist, steps: Iterable[Step]) -> Iterator[str]:
    named: Mapping[int, str] = {code: name for name, code in plant.states.items()}
    for step in steps:
        is_whole = plant.flip_flops.keys() <= step.values.keys()
        yield named.get(value_of(step, list(plant.flip_flops)), "-") if is_whole else "-"


def _cycles_shown(run: Run, plant: Netlist | None, words: Mapping[str, list[str]]) -> list[int]:
    """Those round the upsets, the first wrong output, the start of the loop and the end. What room
    is left goes to steps that change a register, the rarer such a change the sooner."""
    steps, count = run.steps, len(run.steps)
    if count <= _ROWS:
        return list(range(count))
    upsets = [cycle for cycle, step in enumerate(steps) if step.upset]
    pairs = expected(run, plant).items()
    wrong = (
        at for at, it in enumerate(steps) if any(it.values[a] != it.values[b] for a, b in pairs)
    )
    events = [*upsets[:2], *upsets[-1:], *islice(wrong, 1), run.loop or count - 1, count - 1]
    shown = {at for it in events for at in range(max(it - _NEAR, 0), min(it + _NEAR + 1, count))}
    stored = (bits for bits in words.values() if plant is None or bits[0] in plant.flip_flops)
    changes = [
        [at for at in range(1, count) if value_of(steps[at], bits) != value_of(steps[at - 1], bits)]
        for bits in stored
    ]
    for own in sorted(changes, key=len):
        wider = shown | {at - before for at in own for before in (0, 1)}
        shown = wider if len(wider) <= _ROWS else shown
    return sorted(shown)


def expected(run: Run, plant: Netlist | None) -> dict[str, str]:
    """For each signal that a witness compares with the twin's, the name of the twin's."""
    present = run.steps[0].values if run.steps and plant else {}
    others = (name for name in present if plant and name not in plant.signals)
    return {own: name for name in others if (own := name.partition(".")[2]) in present}


def _blocks(columns: list[list[str]]) -> list[list[list[str]]]:
    blocks: list[list[list[str]]] = [[]]
    used = 0
    for column in columns:
        width = max(map(len, column)) + 2
        if blocks[-1] and used + width > _WIDTH - len("  cycle"):
            blocks.append([])
            used = 0
        blocks[-1].append(column)
        used += width
    return blocks


def _ending(run: Run) -> str:
    if run.loop is None:
        return ""
    last = len(run.steps) - 1
    if run.loop == last:
        return f"\n  Cycle {last} repeats forever."
    return f"\n  Cycles {run.loop} to {last} repeat forever."
