"""What the reports of `synth` and `verify` share: figures that may be missing, or only bounded."""

from collections.abc import Iterable, Mapping
from typing import Any

from bddsynth.model.netlist import Netlist
from bddsynth.report.text import counted, number, printable

Facts = Mapping[str, Any]
Row = tuple[str, str, str]


def about(plant: Netlist) -> dict[str, object]:
    return {
        "design": plant.name,
        "flip_flops": len(plant.flip_flops),
        "inputs": len(plant.inputs) - len(plant.unknowns),
        "controls": len(plant.controls),
    }


def heading(facts: Facts) -> list[str]:
    if "design" not in facts:
        return []
    sizes = (
        counted(facts["flip_flops"], "flip-flop"),
        counted(facts["inputs"], "input"),
        counted(facts["controls"], "control"),
    )
    return [f"{printable(facts['design'])}: {', '.join(sizes)}"]


def as_data(facts: Facts, keys: Iterable[str]) -> dict[str, object]:
    """Each of `keys`. Those with no fact are null, and `unknown` lists them; bounds go along."""
    data = {key: facts.get(key) for key in keys}
    unknown = [key for key in data if key not in facts]
    bounds = (f"{key}_at_least" for key in unknown)
    return data | {bound: facts[bound] for bound in bounds if bound in facts} | {"unknown": unknown}


def rows(facts: Facts, meanings: Mapping[str, str]) -> list[Row]:
    """A row for each figure that is known: its name, its value and what it means."""
    return [
        (key.replace("_", " "), number(facts[key]), meaning)
        for key, meaning in meanings.items()
        if key in facts
    ]


def bounds(facts: Facts, keys: Iterable[str]) -> list[str]:
    """What is known of figures that a limit cut off."""
    return [
        f"  {key} is at least {number(facts[bound])}"
        for key in keys
        if key not in facts and (bound := f"{key}_at_least") in facts
    ]


def paragraphs(*parts: Iterable[str]) -> str:
    return "\n\n".join(filter(None, ("\n".join(lines) for lines in parts)))
