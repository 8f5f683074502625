"""What the suites on `check` run: `python -m benchmarks.check_worker JOB ARGUMENTS`."""

import json
import os
import pickle
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Collection, Mapping
from contextlib import ExitStack, suppress
from hashlib import sha256
from importlib import import_module
from pathlib import Path
from random import Random
from typing import Any

import psutil

import bddsynth as bs
from bddsynth.formats import files
from bddsynth.formats.yosys import program
from bddsynth.model.circuit.rewire import replicate
from bddsynth.model.upsets.trace import OUTPUT
from bddsynth.model.upsets.twin import Twin
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.methods.table import METHODS
from bddsynth.proving.flips.question import Posed, Question
from bddsynth.proving.flips.rounds import Means, Rounds
from bddsynth.proving.safety import prove
from bddsynth.report.check.report import Report
from bddsynth.runtime import progress, work
from benchmarks.cases import COMMAND

_HARDENED = 150  # flip-flops, beyond which `harden` takes minutes
_ANSWERS = {
    "lock-up": "locks_up", "verdicts": "verdict", "outputs": "reaches_output", "effects": "effect"
}  # fmt: skip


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
    tell(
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
    tell(checking=time.monotonic() - began)
    _tell_verdicts(result.partial)


def pdr(plant: bs.Netlist, sample: int, seconds: float, **_: float) -> None:
    """One twin for each of some flip-flops. Building it does not count."""
    subject, answers = Posed(Question(plant, outputs=True)).whole, {}
    for name in Random(0).sample(subject.exposed, min(sample, len(subject.exposed))):
        twin, began = Twin(subject, [name], {}), time.monotonic()
        status = prove(twin.netlist, twin.hits[OUTPUT], seconds * work.SECOND, ["pdr"]).status
        if status != "unknown":
            answers[name] = status == "refuted", time.monotonic() - began
    tell(answers=answers, asked=min(sample, len(subject.exposed)))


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
    tell(single=sorted(single))


def unvoted(plant: bs.Netlist, effort: int, **_: float) -> None:
    """The flip-flops that the report calls "not voted"."""
    result = bs.check(plant, outputs=True, verdicts_only=True, effort=effort)
    tell(flip_flops=result.flip_flops, named=sorted(Report(result).unvoted or result.partial))


def saved(plant: bs.Netlist, file: str, voted: bool = False, **_: float) -> None:
    Path(file).write_bytes(pickle.dumps(replicate(plant, plant.flip_flops) if voted else plant))


def counted(
    file: str, question: str, methods: str, seconds: int, enough: int | None, **_: float
) -> None:
    """One question, until so much counted work is spent or `enough` flip-flops have an answer."""
    plant = pickle.loads(Path(file).read_bytes())
    outputs, no_lockup = question in ("outputs", "effects"), question in ("lock-up", "verdicts")
    posed = Posed(Question(plant, outputs=outputs, no_lockup=no_lockup, verdicts_only=True))
    decided, reached_at = 0, 0.0

    def count_answers(ledger: Ledger) -> int:
        if question == "rules":
            return len(ledger.findings) - len(set[str]().union(*map(ledger.unseen, posed.asked)))
        return len(ledger.where(lambda found: getattr(found, _ANSWERS[question]) is not None))

    def is_enough(rounds: Rounds) -> bool:
        nonlocal decided, reached_at
        if (count := count_answers(rounds.ledger)) > decided:
            decided, reached_at = count, rounds.clock / work.SECOND
        wanted = enough or len(rounds.ledger.findings)
        return decided >= wanted or rounds.clock > seconds * work.SECOND

    rounds = Rounds(posed, Means([methods] if methods else [it.name for it in METHODS]), is_enough)
    ledger = rounds.run()
    is_enough(rounds)
    settled = {name: ledger.settled[name] for name in ledger.work}
    tell(flip_flops=len(ledger.findings), decided=decided, reached_at=reached_at, methods=settled)


def beside(seeds: int, seconds: float, **_: float) -> None:
    """Small machines, alone and beside a multiplier."""
    cases, same, wrong = import_module("tests.engines.upset_cases"), 0, []
    for seed in range(seeds):
        small = cases.random_circuit(seed)
        alone = bs.check(small, verdicts_only=True).partial
        clock = _Clock(time.monotonic(), False, alone.keys())
        with suppress(bs.LimitError, _Decided), progress.listening(clock):
            bs.check(cases.beside_a_multiplier(small), timeout=seconds)
        flips = [(flip, clock.flips[name]) for name, flip in alone.items()]
        same += all(_is_judged(joined) for _, joined in flips)
        pairs = (
            (a.verdict == "locks_up", "locks_up" in b.possible) for a, b in flips if _is_judged(b)
        )
        wrong += [seed] * any(a != b for a, b in pairs)
    tell(same=same, wrong=wrong)


def large(size: int, effort: int, **_: float) -> None:
    """The command on a ring beside pipelines, and the most that its processes hold together."""
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "top.v").write_text(pipelines(size))
        command = [*COMMAND, "check", "top.v", "--outputs", "--effort", str(effort)]
        process, peak = psutil.Popen(command, cwd=folder, stdout=subprocess.DEVNULL), 0
        while process.poll() is None:
            with suppress(psutil.Error):
                sizes = (it.memory_full_info() for it in (process, *process.children(True)))
                peak = max(peak, sum(getattr(it, "pss", it.rss) for it in sizes))
            time.sleep(1)
    assert process.returncode == 1, "the ring locks up"
    tell(megabytes=peak / 2**20)


def pipelines(size: int) -> str:
    text = [
        "module stage(input clk, rst, en, input [19:0] d, output reg [19:0] q);",
        "always @(posedge clk) if (rst) q <= 0; else if (en) q <= d ^ d << 1 & d >> 1; endmodule",
        "module top(input clk, rst, en, input [19:0] w0, output [19:0] y, output reg [3:0] ring);",
        "always @(posedge clk) ring <= rst ? 1 : {ring[2:0], ring[3]};",
    ]
    for at in range(1, size // 20 + 1):
        source = f"w{at - 1}" if at % 8 != 1 else f"w0 ^ 20'd{at}"
        text.append(f"wire [19:0] w{at}; stage s{at}(clk, rst, en, {source}, w{at});")
    text.append(
        f"assign y = {' ^ '.join(f'w{at}' for at in range(8, size // 20 + 1, 8))}; endmodule"
    )
    return "\n".join(text)


def written(plant: bs.Netlist, cores: int, busy: int, **_: float) -> None:
    """Digests of what `check` and `harden` write, beside so many `busy` processes."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:cores])
    with tempfile.TemporaryDirectory() as folder, ExitStack() as load:
        for _busy in range(busy):
            spinning = subprocess.Popen([sys.executable, "-c", "while True: pass"])
            load.callback(load.enter_context(spinning).kill)
        result = bs.check(plant, mask_outputs=True, effort=2, jobs=cores)
        for suffix in ".json", ".html", ".csv", ".xml", ".vcd", ".sv":
            result.write(Path(folder, "check").with_suffix(suffix))
        if len(plant.latches) < _HARDENED:
            bs.harden(plant, mask_outputs=True).write(Path(folder, "hardened.v"))
        texts = {it.name: it.read_text().replace(folder, "") for it in Path(folder).iterdir()}
    tell(digests={name: sha256(texts[name].encode()).hexdigest() for name in sorted(texts)})


class _Decided(Exception):
    pass


class _Clock:
    """When the first flip-flop had an answer, and when each was known to reach an output or not."""

    def __init__(self, began: float, fully: bool, only: Collection[str] = ()) -> None:
        self._only = only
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
        if self._only and self.flips and all(_is_judged(self.flips[it]) for it in self._only):
            raise _Decided
        is_seen = 0 < len(self.flips) == len(self.reaches_after)
        if not self._fully and is_seen and all(map(_is_judged, self.flips.values())):
            raise _Decided


def _is_judged(flip: bs.Flip) -> bool:
    return "locks_up" not in flip.possible or len(flip.possible) == 1


def _is_masked(flip: bs.Flip) -> bool:
    return flip.reaches_output is False


def _tell_verdicts(flips: Mapping[str, bs.Flip]) -> None:
    tell(verdicts=sum(flip.verdict is not None for flip in flips.values()))
    if all(flip.verdict for flip in flips.values()):
        tell(upsets={name: [flip.verdict, flip.cycles] for name, flip in flips.items()})


def tell(**facts: object) -> None:
    print(json.dumps(facts), flush=True)


def main(jobs: Mapping[str, Any]) -> None:
    """A job gets its design loaded, if it has one."""
    began, job, settings = time.monotonic(), jobs[sys.argv[1]], json.loads(sys.argv[2])
    warnings.simplefilter("ignore")
    os.chdir(settings.pop("folder", os.curdir))
    try:
        plants = [bs.load(**settings.pop("load"))] if "load" in settings else []
    except bs.InputError as error:
        tell(status="refused", cause=str(error))
    else:
        job(*plants, began=began, **settings)
        tell(status="done")


if __name__ == "__main__":
    main(globals())
