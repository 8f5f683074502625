"""Where each public name is defined."""

from bddsynth.errors import (
    Error,
    InputError,
    InternalError,
    LimitError,
    MemoryLimitError,
    ModelWarning,
    TimeLimitError,
)
from bddsynth.formats.files import load, save
from bddsynth.formats.hoa.watch import Watch
from bddsynth.formats.ltl.formula import LTL
from bddsynth.formats.rules.circuits import Rules
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.circuit.word import Word, concat, mux
from bddsynth.model.machines.automaton import Automaton
from bddsynth.model.netlist import Netlist
from bddsynth.model.question.disturbances import Ball, Corruption, FaultInputs, Relation, Upsets
from bddsynth.model.question.metrics import L1, Distances, Hamming, LInf
from bddsynth.model.question.objectives import Always, Buchi, Parity, Persist, Reach
from bddsynth.model.run import Run, Step
from bddsynth.model.verdicts import Estimate, Flip, Witness
from bddsynth.report import results
from bddsynth.tasks.check.result import Check
from bddsynth.tasks.check.task import check
from bddsynth.tasks.comparison import EngineComparison, compare_engines
from bddsynth.tasks.fsm.task import Encoded, compare_encodings, encode
from bddsynth.tasks.harden.task import Hardening, harden
from bddsynth.tasks.harden.tradeoff import TradeoffPoint
from bddsynth.tasks.lyapunov.task import Lyapunov, lyapunov
from bddsynth.tasks.repair.task import Repair, repair
from bddsynth.tasks.shield.task import Shield, shield
from bddsynth.tasks.simulate.task import simulate
from bddsynth.tasks.states import States
from bddsynth.tasks.synth.controller import Controller
from bddsynth.tasks.synth.result import Synthesis
from bddsynth.tasks.synth.task import shortest_path, synthesize
from bddsynth.tasks.verify.strategies import Allow
from bddsynth.tasks.verify.task import Verification, verify
