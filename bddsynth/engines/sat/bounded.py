"""Bounded model checking for a flip that reaches a target, from some legal state."""

from collections.abc import Collection, Iterator, Mapping, Sequence

from bddsynth.engines.sat.solver import Solver
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import TRUE, Lit
from bddsynth.model.safety import Counterexample
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import Target, Trace
from bddsynth.model.upsets.twin import Twin
from bddsynth.runtime import work


class BoundedSearch:
    """The solver picks which of `names` flips, and when. What `start` leaves out is its to pick
    too, so that must be only flip-flops that are free in a legal state."""

    def __init__(self, subject: Subject, names: Sequence[str], start: Mapping[Lit, bool]) -> None:
        self._twin, self._builder = Twin(subject, names, None), (builder := Builder("unrolled"))
        self._solver = Solver(builder.gates)
        lits = (latch.lit for latch in subject.latches)
        given = {lit: Lit(start[lit]) if lit in start else builder.leaf() for lit in lits}
        given |= {
            lit: given[to]
            for lit, to in subject.netlist.start_leaders(subject.latches).items()
            if lit not in start
        }
        self._start = self._state = self._twin.started(given)
        self._inputs: list[dict[Lit, Lit]] = []
        self._hits: dict[Target, Lit] = {}
        # One flip-flop is chosen for the whole run, and only the moment differs by step.
        self._chosen = {name: builder.leaf() for name in names}
        self._allowed = TRUE

    @property
    def gates(self) -> int:
        return len(self._builder.gates)

    def deepen(self) -> None:
        twin, builder = self._twin, self._builder
        netlist, now = twin.netlist, builder.leaf()
        work.spend(2 * len(netlist.gates))
        inputs = {twin.picks[name]: builder.and_(now, it) for name, it in self._chosen.items()}
        inputs |= {lit: builder.leaf() for lit in netlist.inputs.values() if lit not in inputs}
        self._inputs.append(inputs)
        roots = [*netlist.assume, *twin.hits.values(), *(latch.next for latch in netlist.latches)]
        step = builder.copy(netlist.gates, self._state | inputs, roots)
        self._allowed = builder.all([self._allowed, *map(step, netlist.assume)])
        self._hits = {it: builder.and_(self._allowed, step(lit)) for it, lit in twin.hits.items()}
        self._state = {latch.lit: step(latch.next) for latch in netlist.latches}

    def traces(self, left: Mapping[str, Collection[Target]], conflicts: int) -> Iterator[Trace]:
        """Runs that reach a target in the last step. The caller must take each from `left`."""
        builder, solver = self._builder, self._solver
        for target, hit in self._hits.items():
            asking, barred = builder.leaf(), set[str]()
            while True:
                for name, chosen in self._chosen.items():
                    if name not in barred and target not in left.get(name, ()):
                        barred.add(name)
                        solver.require(asking ^ 1, chosen ^ 1)
                if len(barred) == len(self._chosen) or not solver.decide([asking, hit], conflicts):
                    break
                yield self._twin.trace(self._run(solver.model()), target)

    def _run(self, model: Mapping[Lit, bool]) -> Counterexample:
        gates = self._builder.gates

        def value(lit: Lit) -> bool:
            gate = gates[lit >> 1]
            return (all(map(value, gate)) if gate else model.get(lit & ~1, False)) ^ bool(lit & 1)

        inputs = (frozenset(lit for lit in step if value(step[lit])) for step in self._inputs)
        return Counterexample({lit: value(to) for lit, to in self._start.items()}, tuple(inputs))
