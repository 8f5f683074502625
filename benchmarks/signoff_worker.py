"""What a case of the `signoff` suite runs: `python -m benchmarks.signoff_worker JOB ARGUMENTS`."""

import os
import re
import shlex
import subprocess
import tempfile
import time
from collections import Counter
from collections.abc import Callable, Mapping
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any

import bddsynth as bs
from bddsynth.model.upsets.subject import register
from bddsynth.report.bench import Benches
from bddsynth.runtime import progress
from benchmarks.check_worker import main, tell

_IN_VERILATOR = 2  # benches of one design, since each takes a C++ compiler some seconds
_QUICK_BUILD = "-MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0"


def classes(seeds: int, **_: float) -> None:
    by_hand, counts = import_module("tests.proving.flips.by_hand"), Counter[str]()
    for seed in range(seeds):
        plant, assume = by_hand.with_alarm(seed), ["fine"] * (seed % 4 == 3)
        hand = by_hand.ByHand(plant, alarm="err", assume=assume)
        for cycles in range(3):
            found = bs.check(
                plant, alarm="err", assume=assume, alarm_within=cycles, verdicts_only=True
            )
            for name, flip in found.partial.items():
                expected = by_hand.safety(hand, name, cycles)
                counts[expected if flip.safety == expected else "wrong"] += 1
    tell(counts=counts)


def classified(plant: bs.Netlist, seconds: float, alarm: str | None, **_: float) -> None:
    """Until each flip-flop has its class, or with no alarm, is known to reach an output or not."""
    clock = _Clock(lambda flip: flip.safety if alarm else flip.reaches_output)
    asked: dict[str, Any] = {"alarm": alarm, "alarm_within": 0} if alarm else {"outputs": True}
    with suppress(bs.LimitError, _Decided), progress.listening(clock):
        bs.check(plant, verdicts_only=True, timeout=seconds, **asked)
    tell(answers=Counter(map(str, clock.answers)), solving=time.monotonic() - clock.began)


def benches(plant: bs.Netlist, effort: int, every: bool, **_: float) -> None:
    """Each must fail, and pass once its flip is taken out. Unless it is `every` finding, it is the
    first and the last of each kind in each register."""
    result = bs.check(plant, mask_outputs=True, verdicts_only=True, effort=effort)
    witnesses, counts = result._details.witnesses, Counter[str]()
    assert witnesses is not None
    groups: dict[object, list[Any]] = {}
    for name, charges in result._details.charges.items():
        for charge in filter(charges.get, charges):
            counts["findings"] += 1
            if charge in witnesses.charges(name):
                groups.setdefault((register(name), charge), []).append((name, charge))
            else:
                counts["with no witness"] += 1
    chosen = [it for own in groups.values() for it in (own if every else {own[0], own[-1]})]
    chosen.sort(key=lambda it: (it[1].fault != "locks_up", it[0]))
    writer, faults, simulator = Benches(plant), list[str](), "Icarus"
    while chosen and counts["in Verilator"] < _IN_VERILATOR:
        name, charge = chosen.pop(-(counts["in Verilator"] % 2))
        text = writer.text(witnesses.of(name, charge).run, "BENCH")
        verdict = _verdict(text, simulator)
        if verdict is None and simulator == "Icarus" and not counts["in Icarus"]:
            verdict = _verdict(text, simulator := "Verilator")
        if verdict is None and not counts[f"in {simulator}"]:
            tell(cause="neither simulator compiles it")
            break
        counts[f"in {simulator}"] += 1
        if verdict != "FAIL" or (
            simulator == "Icarus" and _verdict(_idle(text), simulator) != "PASS"
        ):
            faults.append(f"{name} {charge.name}: {verdict}")
    tell(counts=counts, faults=faults)


def _idle(bench: str) -> str:
    """With the flip made in a register that nothing reads."""
    return bench.replace("dut.`FLIPPED", "idle").replace("integer cycle", "reg idle; integer cycle")


def _verdict(bench: str, simulator: str) -> str | None:
    """By the command that the bench itself gives; None if that does not get so far."""
    given = re.search(rf"// In {simulator}: +(.*)", bench)
    assert given
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "bench.sv").write_text(bench)
        place = shlex.quote(folder + os.sep)
        command = re.sub(r"(?<= )(bench|obj_dir)\b", lambda it: place + it[0], given[1])
        command = command.replace("BENCH", f"{place}bench.sv")
        command = command.replace("--binary", f"--binary {_QUICK_BUILD} --Mdir {place}obj_dir")
        done = subprocess.run(command, shell=True, capture_output=True, text=True, check=False)
    found = re.search("^(PASS|FAIL): ", done.stdout, re.MULTILINE)
    return found[1] if found else None


class _Decided(Exception):
    pass


class _Clock:
    def __init__(self, answer: Callable[[bs.Flip], object]) -> None:
        self._answer, self.began = answer, time.monotonic()
        self.answers: list[object] = []

    def doing(self, activity: str) -> None:
        pass

    def proved(self, facts: Mapping[str, Any]) -> None:
        if "partial" in facts:
            self.answers = list(map(self._answer, facts["partial"].values()))
            if None not in self.answers:
                raise _Decided


if __name__ == "__main__":
    main(globals())
