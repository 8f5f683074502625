"""`encode` and `compare_encodings`: state machines that correct or detect upsets."""

import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import partial
from typing import TYPE_CHECKING, Any

from bddsynth.engines.bdd.fsm.decoder import decoder_for
from bddsynth.engines.bdd.fsm.logic import logic_for
from bddsynth.engines.bdd.fsm.proof import Proof
from bddsynth.errors import Error, InputError
from bddsynth.formats import files
from bddsynth.formats.output import write_atomically
from bddsynth.formats.text import FilePath
from bddsynth.model import names
from bddsynth.model.machines.automaton import Automaton
from bddsynth.model.machines.codes import CUSTOM, ENCODINGS, Assignment, Code, at_distance
from bddsynth.model.machines.guarded import Guarded
from bddsynth.model.machines.table import Table
from bddsynth.model.netlist import Netlist, cone
from bddsynth.model.numbers import Figure
from bddsynth.model.provenance import Provenance
from bddsynth.model.question.disturbances import Disturbance
from bddsynth.model.question.metrics import Metric
from bddsynth.model.question.objectives import Objective
from bddsynth.model.shown import Shown
from bddsynth.runtime import jobs, progress
from bddsynth.runtime.limits import Limits
from bddsynth.tasks.hardware.readback import proved
from bddsynth.tasks.provenance import record

if TYPE_CHECKING:
    from concurrent.futures import Executor

MAX_COLUMNS = 600  # inputs and state bits in one sum of products; covers recurse on each


@dataclass(frozen=True, repr=False)
class Encoded(Shown):
    """A state machine in one encoding, proved against its table.

    Attributes:
        name: the encoding's name; "custom" for codes that were given.
        codes: each state's value of the register `state`.
        flip_flops: the width of that register.
        distance: the fewest flips that turn the code of one state into that of another; None
            if there is only one state.
        corrected: the share of single upsets that change no output and no next state.
        detected: the share that raise `error`.
        silent: the rest. Shares are over all pairs of a legal state and a flip-flop.
        recovery: the most cycles that one flip can keep it out of the legal states; None if there
            is no bound.
        radius: how far from the legal states one upset a step can keep it.
        gates: its size, in two-input AND gates.
    """

    name: str
    codes: Mapping[str, int]
    flip_flops: int
    distance: int | None
    corrected: Fraction
    detected: Fraction
    silent: Fraction
    recovery: int | None
    radius: Figure
    gates: int
    _design: Guarded = field(compare=False)
    _is_complete: bool = field(compare=False)
    _provenance: Provenance = field(default_factory=Provenance, compare=False)

    def __repr__(self) -> str:
        return f"<Encoded {self.name}: {self.flip_flops} flip-flops, {self.gates} gates>"

    def netlist(self) -> Netlist:
        """The circuit, for `check` and whatever else takes a plant."""
        return self._design.netlist()

    def write(self, path: FilePath) -> None:
        """Write it as Verilog (.v, .sv) or AIGER (.aag, .aig), replacing the file atomically."""
        write_atomically(path, self._render(path), self._provenance)

    def _render(self, path: FilePath) -> str | bytes:
        files.check_writable(path)
        if files.format_of(path) != "Verilog":
            return proved(self.netlist(), path)
        from bddsynth.formats.verilog import fsm as fsm_verilog

        return proved(self.netlist(), path, verilog=fsm_verilog.dumps(self._design))


def encode(
    machine: FilePath | Automaton,
    encoding: Assignment = "hamming3",
    *,
    safe: str | None = None,
    detect_only: bool = False,
    distance: int | None = None,
    timeout: float | None = None,
    max_memory: float | None = None,
) -> Encoded:
    """Build a KISS2 file or an `Automaton` as a circuit that guards its state against upsets.

    `encoding` is "binary", "gray", "onehot", "hamming2", "hamming3", or a mapping from each state
    to its code: a number, or a string of bits. "custom" takes the file's own `.code` lines.

    An unused code that is one flip from exactly one state acts as that state. Any other raises the
    output `error`, gives the outputs of the state `safe`, and goes there. By default that is an
    automaton's `unused` state, or else the reset state. With `detect_only` nothing is corrected,
    so every flip raises `error`.

    `distance` makes a Hamming code one of that distance. Any other code must have it already.
    """
    provenance, demands = record(encode, locals()), Demands(detect_only, distance)
    encoded = Limits(timeout, max_memory).run(_encode, machine, encoding, safe, demands)
    return replace(encoded, _provenance=provenance)


def compare_encodings(
    machine: FilePath | Automaton,
    encodings: Iterable[Assignment] | None = None,
    *,
    safe: str | None = None,
    detect_only: bool = False,
    distance: int | None = None,
    executor: "Executor | None" = None,
    timeout: float | None = None,
    max_memory: float | None = None,
    objective: Objective | None = None,
    disturbance: Disturbance | None = None,
    metric: Metric | None = None,
) -> list[Any]:
    """`encode` in each of `encodings`: by default those of the five named ones, and of the
    file's own codes, that meet `detect_only` and `distance`.

    Each is a job for `executor`, with limits of its own. One that fails leaves its exception in
    the list, and the others are kept.

    With an `objective`, the machine is an `Automaton` whose actions a controller picks. Each code
    then gives a row with the `radius` of its best controller, the least `spacing` at which that is
    0, and the cost. The list prints as a table, and can `write` a plot. The `metric` is a table of
    `Distances` between the states' names; by default it counts transitions, in either direction.
    """
    provenance = record(compare_encodings, locals())
    if objective is None and (disturbance, metric) != (None, None):
        raise InputError("a disturbance or a metric needs an objective")
    if objective is not None and not isinstance(machine, Automaton):
        raise InputError("only an Automaton has actions for a controller to pick")
    table = (
        machine._outline() if objective and isinstance(machine, Automaton) else table_of(machine)
    )
    if isinstance(encodings, str | Mapping):
        raise InputError("give a list of encodings to compare; encode() takes a single one")
    codes = Demands(detect_only, distance).codes(table, encodings)
    safe, limits = safe_state(table, safe), Limits(timeout, max_memory)
    if objective and isinstance(machine, Automaton):
        from bddsynth.tasks.synth.codes import compare

        return compare(machine, codes, safe, objective, disturbance, metric, limits)
    built = build_all(table, codes, safe, executor, limits)
    return [it if isinstance(it, Error) else replace(it, _provenance=provenance) for it in built]


def table_of(machine: FilePath | Automaton) -> Table:
    if isinstance(machine, Automaton):
        return machine._table()
    if not isinstance(machine, str | os.PathLike):
        raise InputError(f"expected the name of a KISS2 file or an Automaton, not {machine!r}")
    if files.format_of(machine) != "KISS2":
        raise InputError("only a KISS2 table can be encoded; 'harden' protects a circuit", machine)
    from bddsynth.formats.kiss2 import reader as kiss2

    return kiss2.read(machine)


@dataclass(frozen=True)
class Demands:
    """What is asked of every code."""

    detect_only: bool = False
    distance: int | None = None

    def codes(self, table: Table, encodings: Iterable[Assignment] | None) -> list[Code]:
        """Those of `encodings`, or with None, all the usual ones that suffice."""
        if encodings is None:
            usual = (
                self._code(table, it) for it in [*ENCODINGS, *[CUSTOM] * bool(table.own_codes)]
            )
            return list({code.name: code for code in usual if not self._lack(code)}.values())
        codes = [self._code(table, encoding) for encoding in encodings]
        for code in codes:
            if lack := self._lack(code):
                raise InputError(f"the {code.name} code has distance {code.distance}, {lack}")
        return codes

    def _code(self, table: Table, encoding: Assignment) -> Code:
        if self.distance is not None and encoding in ("hamming2", "hamming3"):
            return replace(at_distance(table.states, self.distance), detect_only=self.detect_only)
        return replace(table.code(encoding), detect_only=self.detect_only)

    def _lack(self, code: Code) -> str | None:
        if code.distance is not None and code.distance < (self.distance or 1):
            return f"less than the {self.distance} asked for"
        if code.distance == 1 and self.detect_only:
            return "so it cannot detect every flip"
        return None

    def __post_init__(self) -> None:
        if self.distance is not None:
            at_distance(["any"], self.distance)  # refuses what is no distance
        if self.distance == 1 and self.detect_only:
            raise InputError("detecting every flip takes a distance of 2 or more")


def safe_state(table: Table, given: str | None) -> str:
    if given is None:
        return table.safe or table.reset
    if given not in table.states:
        raise names.unknown(str(given), table.states, "state")
    return given


def build_all(
    table: Table,
    codes: Iterable[Code],
    safe: str,
    executor: "Executor | None",
    limits: Limits,
    done: Callable[[int, Encoded | Error], None] = lambda index, outcome: None,
) -> list[Encoded | Error]:
    work = [partial(_build, table, code, safe) for code in codes]
    return jobs.run_all(work, executor, limits=limits, done=done)


def _encode(
    machine: FilePath | Automaton, encoding: Assignment, safe: str | None, demands: Demands
) -> Encoded:
    table = table_of(machine)
    [code] = demands.codes(table, [encoding])
    return _build(table, code, safe_state(table, safe))


def _build(table: Table, code: Code, safe: str) -> Encoded:
    if len(table.inputs) + (0 if code.is_onehot else code.width) > MAX_COLUMNS:
        raise InputError(f"inputs and state bits may together number at most {MAX_COLUMNS}")
    progress.doing(f"{code.name}: minimising")
    decoder = decoder_for(code)
    sums, bits = logic_for(table, code, decoder), len(decoder.data)
    design = Guarded(table, code, safe, decoder, sums[:bits], sums[bits:])
    netlist = design.netlist()
    proof = Proof(table, netlist)
    progress.doing(f"{code.name}: proving")
    proof.prove(safe, code.detect_only)
    shares = proof.shares()
    with progress.aside():
        recovery, radius = proof.recovery_and_radius()
    logic = cone(netlist.gates, [*netlist.outputs.values(), *(f.next for f in netlist.latches)])
    return Encoded(
        code.name,
        dict(code.words),
        code.width,
        code.distance,
        *shares,
        recovery,
        radius,
        gates=sum(netlist.gates[node] is not None for node in logic),
        _design=design,
        _is_complete=proof.is_complete(),
    )
