"""A shield's functions as small circuits.

Each is a tree of multiplexers that reads a signal at most once on any path. So in a simulator an x
on a port that does not matter just now stays out of the result.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace

from bddsynth.engines.bdd.controllers.determinize import between
from bddsynth.engines.bdd.encoding.order import first_order
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.shields.board import Board
from bddsynth.engines.bdd.shields.counts import Count
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import Lit

_LOW_VALUES = 9  # of a count, which are tried for being special
_SIFTS = 3


def built(
    board: Board, functions: Sequence[Bdd], care: Bdd, builder: Builder, wires: Mapping[Var, Lit]
) -> list[Lit]:
    """Gates that agree with the `functions` within `care`."""
    functions = [between(board.manager, care & it, care - it) for it in functions]
    leaves = {var: builder.leaf() for var in wires}
    sources = {leaf: wires[var] for var, leaf in leaves.items()}
    for count in board.counts:
        functions, values = _compared(board, functions, count)
        bits = [wires[var] for var in count]
        sources |= {leaves[var]: builder.equals(bits, value) for var, value in values.items()}
    roots = board.encoding.gates(functions, builder, leaves.__getitem__)
    # The order that suits the game seldom suits its solution.
    netlist = replace(builder.finish(), latches=())
    alone = Encoding(netlist, first_order(netlist, roots), paced=True)
    functions = alone.functions(roots)
    for _ in range(_SIFTS):
        alone.manager.sift()
    source = {var: sources[leaf] for leaf, var in alone.var.items()}
    return alone.gates(functions, builder, source.__getitem__)


def _compared(
    board: Board, functions: Sequence[Bdd], count: Count
) -> tuple[Sequence[Bdd], dict[Var, int]]:
    """If only a few values of the count are special, the functions with a variable for "the count
    is this value" in place of its bits. Every reader then shares one comparison."""

    def at(value: int) -> dict[Var, bool]:
        return {var: bool(value >> place & 1) for place, var in enumerate(count)}

    manager, top = board.manager, (1 << len(count)) - 1
    tried = sorted({*range(min(_LOW_VALUES, top)), top})
    cases = {value: tuple(it.given(at(value)) for it in functions) for value in tried}
    ((usual, _),) = Counter(cases.values()).most_common(1)
    special = [value for value in tried if cases[value] != usual]
    others = ~manager.any(manager.cube(at(value)) for value in special)
    if len(special) > len(count) or any(
        others & (old ^ new) for old, new in zip(functions, usual, strict=True)
    ):
        return functions, {}
    values = dict(zip(count, special, strict=False))
    for var, value in values.items():
        usual = tuple(map(manager.var(var).ite, cases[value], usual))
    return usual, values
