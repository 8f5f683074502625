"""What each method of `check` earns: the public designs with it, and without it."""

import os
import tempfile
from itertools import product
from pathlib import Path

from bddsynth.proving.flips.methods.table import METHODS
from benchmarks.bench import Bench
from benchmarks.measure import Facts
from benchmarks.report import Report, Target, table
from benchmarks.subjects import TOYS
from benchmarks.suites.designs import Design, job_on, public_designs
from benchmarks.suites.rules import BUSES

_WORK = 20  # seconds' worth of counted work for one question on one design
_TIMEOUT = 1200
_TRIED = 8  # designs on which a method is left out, until one shows a loss
_SLOWER = 1.5
_QUESTIONS = "lock-up", "outputs", "verdicts"
# Common structures that the public designs lack, each with its question.
_OWN = {"sequencer": "lock-up", "pulses": "effects"}
_UNDER_RULES = "demoaxi", "axil2apb", "spi_lite"


def run(bench: Bench) -> Report | None:
    designs = public_designs(bench)[0]
    names = [it.name for it in METHODS if bench.wants(f"without/{it.name}")]
    if not (designs or names):
        return None
    designs = designs or public_designs(bench, every=True)[0]
    names = names or [it.name for it in METHODS]
    if not designs:
        return None
    asked = [*_OWN.items(), *product(designs, _QUESTIONS)]
    designs |= {it: {"folder": str(TOYS / "methods"), "load": {"path": f"{it}.v"}} for it in _OWN}
    if checkouts := os.environ.get("BDDSYNTH_DESIGNS"):
        for name in _UNDER_RULES:
            bus = BUSES[name]
            designs[name] = {"folder": str(Path(checkouts, bus["repo"])), "load": bus["load"]}
            designs[voted := f"{name}-voted"] = designs[name] | {"voted": True}
            asked += (name, "rules"), (voted, "rules")
    with tempfile.TemporaryDirectory() as folder:  # so that each design is read only once
        files = {name: {"file": str(Path(folder, name))} for name in designs}
        for name, design in designs.items():
            bench.run(job_on(name, "saved", design | files[name]), _TIMEOUT)
        return _report(bench, files, asked, names)


def _report(
    bench: Bench, designs: dict[str, Design], asked: list[tuple[str, str]], names: list[str]
) -> Report:
    plain = {
        (it, question): _counted(bench, it, designs[it], question, "") for it, question in asked
    }
    rows, targets = [], []
    for method in names:
        # One that settles nothing itself may still give lemmas to the others.
        used = [key for key, facts in plain.items() if method in facts.get("methods", ())]
        used.sort(key=lambda key: (key[0] not in _OWN, -_share(plain[key], method)))
        loss = None
        for name, question in used[:_TRIED]:
            full = plain[name, question]
            less = _counted(bench, name, designs[name], question, f"no-{method}", full["decided"])
            figures = full["decided"], less["decided"], full["reached_at"], less["reached_at"]
            rows.append((method, name, question, *figures))
            if less["decided"] < full["decided"]:
                loss = f"{name}: {question} of {full['decided'] - less['decided']} fewer decided"
            elif less["reached_at"] > _SLOWER * full["reached_at"]:
                loss = f"{name}: {question} takes {less['reached_at'] / full['reached_at']:.1f}×"
            if loss:
                break
        measured = loss or ("no loss" if used else "these questions do not use it")
        targets.append(Target(f"without {method}", "worse", measured, bool(loss) if used else None))
    heads = "without", "design", "question", "decided with", "without", "work with", "without"
    method = (
        f"Each question gets {_WORK} million units of counted work, so the figures are the same on "
        f"every machine. A method is left out on up to {_TRIED} designs: two of our own, and "
        "then those where it settles most. The work is that at the last answer, in millions."
    )
    return Report("The methods of `check`", method, [table(heads, rows)], targets)


def _counted(
    bench: Bench, name: str, design: Design, question: str, methods: str, enough: int | None = None
) -> Facts:
    settings = {"question": question, "methods": methods, "seconds": _WORK, "enough": enough}
    job = job_on(f"{name}, {question} {methods}", "counted", design, "check", **settings)
    return bench.run(job, _TIMEOUT).facts


def _share(facts: Facts, method: str) -> float:
    """Of the answers. Methods that give none mostly serve `flushing`."""
    settled = facts["methods"]
    own = settled[method] or settled.get("flushing", 0) / 1e3
    return float(own / max(facts["flip_flops"], 1))
