"""What BDDs learn of a small part of a circuit, in a form that simulation of the whole can use."""

from collections.abc import Mapping
from typing import NamedTuple

from bddsynth.model.netlist import Netlist


class Home(NamedTuple):
    """A legal `state` of a part that is closed under fan-in. Inputs can steer the part there from
    any legal state, and also after a flip, unless it is of one of the `strays`."""

    state: Mapping[str, bool]
    strays: frozenset[str]


class Fence(NamedTuple):
    """Two outputs over the flip-flops that name the inputs of `logic`. Where `illegal` holds, the
    circuit is in no legal state. Where `lost` does, it can run for ever and will not reach one."""

    logic: Netlist
