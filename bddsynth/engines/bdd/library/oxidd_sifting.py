"""Rudell's sifting for OxiDD, which can change the order of its variables but not choose one.

OxiDD clears its whole cache at each change of order, which costs a thousand times a swap. So the
BDDs are copied to a manager with next to no cache, and sifted there.
"""

import tempfile
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from oxidd.bcdd import BCDDManager
from oxidd.util import DDDMPFile

from bddsynth.engines.bdd.library.backend import Node, Var

_GROWTH = 1.1  # a variable is moved no further once the BDDs have grown by this much
_MOST_SWAPS = 200_000
_HEADROOM = 32  # times the nodes. Running out while reordering would abort the process


class Sifter:
    """Finds a better order for `roots`. A variable and its value in `primed` move as one block."""

    def __init__(
        self, home: BCDDManager, roots: Iterable[Node], primed: Mapping[Var, Var], capacity: int
    ) -> None:
        self._copy = BCDDManager(min(_HEADROOM * home.num_inner_nodes() + 2**16, capacity), 16, 1)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "roots.dddmp")
            home.export_dddmp(path, roots, ascii=True)
            with DDDMPFile(path) as file:
                support = file.support_var_order
                self._roots = self._copy.import_dddmp(file, self._copy.add_vars(len(support)))
            nodes = path.read_text().partition(".nodes\n")[2].splitlines()[1:-1]
        # The copy numbers the variables that are read by their level, as each node's line does.
        width = Counter(node.split(" ", 2)[1] for node in nodes)
        self._numbers = {var: number for number, var in enumerate(support)}

        primes = set(primed.values())
        order = map(home.level_to_var, range(home.num_vars()))
        self._all = [(v, primed[v]) if v in primed else (v,) for v in order if v not in primes]
        self._read = {
            block: read
            for block in self._all
            if (read := [self._numbers[var] for var in block if var in self._numbers])
        }
        self._blocks = list(self._read)
        self._waiting = sorted(
            self._blocks, key=lambda block: -sum(width[str(var)] for var in self._read[block])
        )
        self._swaps = 0

    @property
    def size(self) -> int:
        return self._copy.num_inner_nodes()

    @property
    def order(self) -> list[Var]:
        """Variables that no BDD reads keep their places."""
        sifted = iter(self._blocks)
        return [var for old in self._all for var in (next(sifted) if old in self._read else old)]

    def sift(self, widest: int) -> None:
        """Move each of that many blocks, of those not yet moved, to where it does best."""
        last = len(self._blocks) - 1
        for block in self._waiting[:widest]:
            if self._swaps > _MOST_SWAPS:
                break
            start = here = best = self._blocks.index(block)
            least = self.size
            for end in (0, last) if 2 * start < last else (last, 0):
                here = self._move(here, start)
                while here != end:
                    here = self._move(here, here + (1 if end > here else -1))
                    if (size := self.size) < least:
                        best, least = here, size
                    elif size > _GROWTH * least:
                        break
            self._move(here, best)
        del self._waiting[:widest]

    def _move(self, here: int, there: int) -> int:
        blocks = self._blocks
        blocks.insert(there, blocks.pop(here))
        passed = blocks[min(here, there) : max(here, there) + 1]
        self._copy.set_var_order([var for block in passed for var in self._read[block]])
        self._swaps += 1
        return there
