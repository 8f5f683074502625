"""What a case of the `designs` suite runs: `python -m benchmarks.check_worker JOB ARGUMENTS`."""

import json
import os
import sys
import tempfile
import time
import warnings
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from random import Random
from typing import Any

import bddsynth as bs
from bddsynth.formats import files
from bddsynth.formats.yosys import program
from bddsynth.model.circuit.rewire import replicate
from bddsynth.model.upsets.trace import OUTPUT
from bddsynth.model.upsets.twin import Twin
from bddsynth.proving.flips.question import Posed, Question
from bddsynth.proving.safety import prove
from bddsynth.runtime import progress, work


def portfolio(
    plant: bs.Netlist, seconds: float, megabytes: float, began: float, fully: bool
) -> None:
    """The time limit covers the reading too. Unless it is to run `fully`, it ends once outputs and
    lock-up are decided for every flip-flop."""
    clock = _Clock(began, fully)
    left = seconds - (time.monotonic() - began)
    with suppress(bs.LimitError, _Decided), progress.listening(clock):
        bs.check(plant, outputs=True, verdicts_only=True, timeout=left, max_memory=megabytes)
    flips = clock.flips
    _tell(
        flip_flops=len(flips),
        checking=time.monotonic() - clock.read,
        first=clock.first,
        reaches={name: flip.reaches_output for name, flip in flips.items()},
        reaches_after=clock.reaches_after,
        lock_up=sum(map(_is_judged, flips.values())),
        voted=[n for n, flip in flips.items() if flip.verdict == "recovers" and _is_masked(flip)],
    )
    _tell_verdicts(flips)


def whole(plant: bs.Netlist, **_: float) -> None:
    """BDDs on the whole circuit, with no other engine."""
    began = time.monotonic()
    result = bs.check(plant, outputs=True, verdicts_only=True, methods="whole")
    _tell(checking=time.monotonic() - began)
    _tell_verdicts(result.partial)


def pdr(plant: bs.Netlist, sample: int, seconds: float, **_: float) -> None:
    """One twin for each of some flip-flops. Building it does not count."""
    subject, answers = Posed(Question(plant, outputs=True)).whole, {}
    for name in Random(0).sample(subject.exposed, min(sample, len(subject.exposed))):
        twin, began = Twin(subject, [name], {}), time.monotonic()
        status = prove(twin.netlist, twin.hits[OUTPUT], seconds * work.SECOND, ["pdr"]).status
        if status != "unknown":
            answers[name] = status == "refuted", time.monotonic() - began
    _tell(answers=answers, asked=min(sample, len(subject.exposed)))


def triplicated(plant: bs.Netlist, file: str, **_: float) -> None:
    """Write the design with all but three flip-flops triplicated, after Yosys's `synth`."""
    single = Random(0).sample(list(plant.flip_flops), 3)
    voted = replicate(plant, plant.flip_flops.keys() - single)
    with tempfile.TemporaryDirectory() as folder:
        content = files.render(voted, "voted.v")
        Path(folder, "voted.v").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        script = ["read_verilog voted.v", "synth -flatten", "write_verilog -noattr gates.v"]
        program.run(script, Path(folder))
        Path(file).write_bytes(Path(folder, "gates.v").read_bytes())
    _tell(single=sorted(single))


class _Decided(Exception):
    pass


class _Clock:
    """When the first flip-flop had an answer, and when each was known to reach an output or not."""

    def __init__(self, began: float, fully: bool) -> None:
        self._began, self._fully, self.read = began, fully, time.monotonic()
        self.first: float | None = None
        self.flips: Mapping[str, bs.Flip] = {}
        self.reaches_after: dict[str, float] = {}

    def doing(self, activity: str) -> None:
        pass

    def proved(self, facts: Mapping[str, Any]) -> None:
        now, self.flips = time.monotonic(), facts.get("partial", self.flips)
        for name, flip in facts.get("partial", {}).items():
            if flip.reaches_output is not None:
                self.reaches_after.setdefault(name, now - self.read)
            if self.first is None and (flip.reaches_output is not None or _is_judged(flip)):
                self.first = now - self._began
        is_seen = 0 < len(self.flips) == len(self.reaches_after)
        if not self._fully and is_seen and all(map(_is_judged, self.flips.values())):
            raise _Decided


def _is_judged(flip: bs.Flip) -> bool:
    return "locks_up" not in flip.possible or len(flip.possible) == 1


def _is_masked(flip: bs.Flip) -> bool:
    return flip.reaches_output is False


def _tell_verdicts(flips: Mapping[str, bs.Flip]) -> None:
    _tell(verdicts=sum(flip.verdict is not None for flip in flips.values()))
    if all(flip.verdict for flip in flips.values()):
        _tell(upsets={name: [flip.verdict, flip.cycles] for name, flip in flips.items()})


def _tell(**facts: object) -> None:
    print(json.dumps(facts), flush=True)


def main(job: str, arguments: str) -> None:
    began, settings = time.monotonic(), json.loads(arguments)
    warnings.simplefilter("ignore")
    os.chdir(settings.pop("folder"))
    try:
        plant = bs.load(**settings.pop("load"))
    except bs.InputError as error:
        _tell(status="refused", cause=str(error))
    else:
        globals()[job](plant, began=began, **settings)
        _tell(status="done")


if __name__ == "__main__":
    main(*sys.argv[1:])
