"""The next state, as a function for each flip-flop."""

from collections.abc import Collection, Iterable, Iterator, Mapping

from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.model.netlist import Lit


class NextState(Mapping[Var, Bdd]):
    """The paper's nominal transition function δ(q, a, ε), as a BDD for each flip-flop.

    Each is built when first needed, since many games are decided without most of them.
    """

    def __init__(
        self, encoding: Encoding, logic: Mapping[Var, Lit], bound: Mapping[Lit, Bdd]
    ) -> None:
        self._encoding, self._logic, self._bound = encoding, logic, bound
        self._built: dict[Var, Bdd] = {}

    def __len__(self) -> int:
        return len(self._logic)

    def __contains__(self, var: object) -> bool:
        return var in self._logic

    def __iter__(self) -> Iterator[Var]:
        self.of(self._logic)  # all at once, so that they share the work on their gates
        return iter(self._logic)

    def __getitem__(self, var: Var) -> Bdd:
        return self._built[var] if var in self._built else self.of([var])[var]

    def of(self, variables: Iterable[Var]) -> dict[Var, Bdd]:
        wanted = sorted(variables)
        if missing := [var for var in wanted if var not in self._built]:
            made = self._encoding.functions([self._logic[var] for var in missing], self._bound)
            self._built |= zip(missing, made, strict=True)
        return {var: self._built[var] for var in wanted}

    def into(self, states: Bdd) -> Bdd:
        """The steps that nominally end in `states`."""
        return self._encoding.manager.substitution(self.of(states.support & self._logic.keys()))(
            states
        )

    def including(self, others: Collection[tuple[Var, Bdd]]) -> "NextState":
        if not others:
            return self
        wider = NextState(self._encoding, {**self._logic, **{v: 0 for v, _ in others}}, self._bound)
        wider._built = self._built | dict(others)
        return wider
