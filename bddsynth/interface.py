"""Where each public name is defined."""

from bddsynth.analysis.check import check
from bddsynth.analysis.check_result import Check, Flip, Witness
from bddsynth.analysis.controller import Controller
from bddsynth.analysis.fsm import Encoded, compare_encodings, encode
from bddsynth.analysis.harden import Hardening, harden
from bddsynth.analysis.lyapunov import Lyapunov, lyapunov
from bddsynth.analysis.strategies import Allow
from bddsynth.analysis.synthesis import Synthesis, shortest_path, synthesize
from bddsynth.analysis.tradeoff import TradeoffPoint
from bddsynth.analysis.verification import Verification, verify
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
from bddsynth.formats.ltl import LTL
from bddsynth.formats.watch import Watch
from bddsynth.model.automaton import Automaton
from bddsynth.model.circuit import Circuit
from bddsynth.model.disturbances import Ball, Corruption, FaultInputs, Upsets
from bddsynth.model.metrics import L1, Distances, Hamming, LInf
from bddsynth.model.netlist import Netlist
from bddsynth.model.objectives import Always, Buchi, Parity, Persist, Reach
from bddsynth.model.run import Run, Step
from bddsynth.model.word import Word, concat, mux
