"""Bounded model checking for a flip that reaches an output, from some legal state."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import Trace


class BoundedSearch:
    """The solver picks which of `names` flips, and when. What `start` leaves out is its to pick
    too, so that must be only flip-flops that are free in a legal state."""

    def __init__(self, subject: Subject, names: Sequence[str], start: Mapping[Lit, bool]) -> None:
        self._subject, self._builder = subject, Builder("unrolled")
        builder = self._builder
        self._solver = Solver(builder.gates)
        self._start = {
            f.lit: Lit(start[f.lit]) if f.lit in start else builder.leaf() for f in subject.latches
        }
        self._good, self._bad = dict(self._start), dict(self._start)
        self._picks: dict[str, Lit] = {}
        taken = FALSE
        for name in names:
            self._picks[name], taken = self._choice(taken)
        self._inputs: list[dict[Lit, Lit]] = []
        self._moments: list[Lit] = []
        self._flipped, self._allowed, self._wrong = FALSE, TRUE, FALSE

    @property
    def gates(self) -> int:
        return len(self._builder.gates)

    def deepen(self) -> None:
        subject, builder = self._subject, self._builder
        now, self._flipped = self._choice(self._flipped)
        self._moments.append(now)
        for name, lit in subject.lits(self._picks).items():
            self._bad[lit] = builder.xor(self._bad[lit], builder.and_(now, self._picks[name]))
        inputs = {lit: builder.leaf() for lit in subject.inputs.values()}
        self._inputs.append(inputs)
        watched, assume = subject.watched.values(), subject.game.assume
        roots = [assume, *watched, *(latch.next for latch in subject.latches)]
        gates = subject.netlist.gates
        good, bad = (builder.copy(gates, it | inputs, roots) for it in (self._good, self._bad))
        self._allowed = builder.all([self._allowed, good(assume), bad(assume)])
        differ = builder.any(builder.xor(good(lit), bad(lit)) for lit in watched)
        self._wrong = builder.and_(self._allowed, differ)
        self._good = {latch.lit: good(latch.next) for latch in subject.latches}
        self._bad = {latch.lit: bad(latch.next) for latch in subject.latches}

    def traces(self, left: Collection[str], conflicts: int) -> Iterator[Trace]:
        """Runs with a wrong output in the last step. The caller must take each from `left`."""
        while True:
            for name in [name for name in self._picks if name not in left]:
                self._solver.require(self._picks.pop(name) ^ 1)
            if not self._picks or not self._solver.decide([self._wrong], conflicts):
                return
            yield self._trace(self._solver.model())

    def _choice(self, taken: Lit) -> tuple[Lit, Lit]:
        """A leaf that cannot hold if an earlier one was `taken`, and whether one now is."""
        leaf = self._builder.leaf()
        self._solver.require(leaf ^ 1, taken ^ 1)
        return leaf, self._builder.or_(taken, leaf)

    def _trace(self, model: Mapping[Lit, bool]) -> Trace:
        start = {lit: to == TRUE or model.get(to, False) for lit, to in self._start.items()}
        inputs = (frozenset(lit for lit in it if model.get(it[lit])) for it in self._inputs)
        [name] = (name for name, leaf in self._picks.items() if model[leaf])
        [cycle] = (cycle for cycle, leaf in enumerate(self._moments) if model[leaf])
        return Trace("wrong_output", name, cycle, start, tuple(inputs))
