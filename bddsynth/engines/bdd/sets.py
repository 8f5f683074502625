"""Questions about a set of states that is held as plain data."""

from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import Netlist

T = TypeVar("T")


class StateSet:
    """`function` as a BDD over the `bits`, which are all those that it reads and maybe more."""

    def __init__(self, function: Function, bits: Sequence[str]) -> None:
        leaves = function.variables
        netlist = Netlist("states", function.gates, leaves, {}, (), {})
        encoding = Encoding(netlist, leaves.values(), paced=True)
        self._manager, self._bits = encoding.manager, bits
        self._var = {name: encoding.var[leaf] for name, leaf in leaves.items()}
        (self._bdd,) = encoding.functions([function.root])

    def count(self) -> int:
        return self._manager.count(self._bdd, len(self._bits))

    def members(self) -> Iterator[dict[str, bool]]:
        """Counting up, with the last bit fastest."""
        stack: list[tuple[Bdd, tuple[bool, ...]]] = [(self._bdd, ())]
        while stack:
            rest, values = stack.pop()
            if not rest:
                continue
            if len(values) == len(self._bits):
                yield dict(zip(self._bits, values, strict=True))
                continue
            var = self._var.get(self._bits[len(values)])
            for value in True, False:
                stack.append((rest if var is None else rest.given({var: value}), (*values, value)))

    def order(self) -> list[str]:
        """The bits that it reads, from the top of the BDD."""
        read = self._bdd.support
        ordered = sorted(self._var, key=lambda name: self._manager.position(self._var[name]))
        return [name for name in ordered if self._var[name] in read]

    def rebuilt(self, false: T, true: T, branch: Callable[[str, T, T], T]) -> T:
        """The same BDD in another library, from `branch(bit, high, low)` for each node."""
        names = {var: name for name, var in self._var.items()}
        ((plain, _),) = self._manager.fold(
            [self._bdd],
            (true, false),
            lambda pair: (pair[1], pair[0]),
            lambda var, low, high: (
                branch(names[var], high[0], low[0]),
                branch(names[var], high[1], low[1]),
            ),
        )
        return plain
