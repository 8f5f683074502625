"""Reading the public designs: the cost of the comparison with a simulator, and the cautions.

A case runs `python -m benchmarks.suites.loading DESIGN [unguarded]`.
"""

import json
import os
import sys
import warnings

from benchmarks.bench import Bench
from benchmarks.cases import read_worker
from benchmarks.measure import Case
from benchmarks.report import Report, Target, ratio_target, table, timing
from benchmarks.suites.designs import public_designs

_TIMEOUT = 120
_REPEATS = 3
_ABOUT_SYNTHESIS = ("if synthesis recodes", "that synthesis sees", "cannot be held")


def run(bench: Bench) -> Report | None:
    rows, ratios, loaded, cautioned = [], [], 0, 0
    for name, design in public_designs(bench)[0].items():
        if "top" not in design["load"]:
            continue
        command = sys.executable, "-m", __name__, json.dumps(design)
        full = bench.run(Case(f"{name}, loaded", "load", command, read_worker), _TIMEOUT, _REPEATS)
        bare = None
        if design["load"]["path"][0].endswith((".vhd", ".vhdl")):
            case = Case(f"{name}, loaded", "unguarded", (*command, "unguarded"), read_worker)
            bare = bench.run(case, _TIMEOUT, _REPEATS)
            ratios.append(full.wall / bare.wall)
        cautions = full.facts.get("cautions", [])
        own = [it for it in cautions if any(words in it for words in _ABOUT_SYNTHESIS)]
        loaded, cautioned = loaded + full.done, cautioned + bool(own)
        size = full.facts.get("flip_flops")
        rows.append((name, size, timing(full), timing(bare), len(cautions), len(own)))
    if not rows:
        return None
    targets = [
        Target("public designs", "all load", f"{loaded} of {len(rows)}", loaded == len(rows)),
        Target("the same", "cautions about synthesis or a reset", f"{cautioned} of {len(rows)}"),
    ]
    if ratios:
        targets.append(ratio_target("VHDL", "worst time with the comparison", max(ratios), "≤", 2))
    heads = "design", "flip-flops", "s", "unguarded s", "cautions", "about synthesis or a reset"
    method = (
        f"The median of {_REPEATS} processes that each load the design. *Unguarded* is without the "
        "comparison with GHDL's simulator."
    )
    return Report("Loading", method, [table(heads, rows)], targets)


def _load(text: str, *unguarded: str) -> None:
    import bddsynth as bs

    if unguarded:
        from bddsynth.formats.vhdl.simulation import comparison

        vars(comparison)["checked"] = lambda schematic, *_: schematic
    design = json.loads(text)
    os.chdir(design["folder"])
    with warnings.catch_warnings(action="ignore"):
        plant = bs.load(**design["load"])
    facts = {"status": "done", "flip_flops": len(plant.flip_flops), "cautions": plant.cautions}
    print(json.dumps(facts))


if __name__ == "__main__":
    _load(*sys.argv[1:])
