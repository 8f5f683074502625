"""One play of a circuit, step by step: a witness or a counterexample."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class Step:
    """The `values` of flip-flops and ports in one clock cycle. `upset` names the flip-flops that
    do not hold what the cycle before computed for them."""

    values: Mapping[str, bool]
    upset: tuple[str, ...] = ()


@dataclass(frozen=True)
class Run:
    """A sequence of steps. If `loop` is not None, the steps from that index on repeat forever."""

    steps: tuple[Step, ...]
    loop: int | None = None
