"""Synthesize, verify and repair digital circuits hit by single-event upsets.

The names in `__all__` are the public interface. Every submodule is private.
"""

from importlib import import_module
from typing import TYPE_CHECKING

__version__ = "1.1.0"

if TYPE_CHECKING:
    from bddsynth.interface import *  # noqa: F403
else:

    def __getattr__(name: str) -> object:
        """The library loads on first use, so that the command starts with only what it needs."""
        if name not in __all__:
            raise AttributeError(f"module 'bddsynth' has no attribute '{name}'")
        return getattr(import_module("bddsynth.interface"), name)

    def __dir__() -> list[str]:
        return __all__


__all__ = [
    "L1",
    "LTL",
    "Allow",
    "Always",
    "Automaton",
    "Ball",
    "Buchi",
    "Check",
    "Circuit",
    "Controller",
    "Corruption",
    "Distances",
    "Encoded",
    "EngineComparison",
    "Error",
    "Estimate",
    "FaultInputs",
    "Flip",
    "Hamming",
    "Hardening",
    "InputError",
    "InternalError",
    "LInf",
    "LimitError",
    "Lyapunov",
    "MemoryLimitError",
    "ModelWarning",
    "Netlist",
    "Parity",
    "Persist",
    "Reach",
    "Relation",
    "Repair",
    "Rules",
    "Run",
    "Shield",
    "States",
    "Step",
    "Synthesis",
    "TimeLimitError",
    "TradeoffPoint",
    "Upsets",
    "Verification",
    "Watch",
    "Witness",
    "Word",
    "check",
    "compare_encodings",
    "compare_engines",
    "concat",
    "encode",
    "harden",
    "load",
    "lyapunov",
    "mux",
    "repair",
    "save",
    "shield",
    "shortest_path",
    "simulate",
    "synthesize",
    "verify",
]
