"""A circuit that runs by itself, and its legal states."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property

from bddsynth.engines.bdd.encoding.order import structural_order
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.encoding.word_order import by_words
from bddsynth.engines.bdd.library import Bdd, Var, backend
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.engines.bdd.reachability.system import TransitionSystem
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.runtime import progress

_MOST_REFINEMENTS = 100
_MANY_FLIP_FLOPS = 64
_NARROW = 5  # nodes a variable, of next-state functions


class Machine(TransitionSystem):
    """A netlist with no resets, and its legal states.

    Only the cone of influence of `roots` (by default every flip-flop) and of the assumptions is
    encoded, unless `leaves` says what is, and in which order.
    """

    def __init__(
        self,
        netlist: Netlist,
        assume: Lit = TRUE,
        often: Sequence[Lit] = (),
        roots: Iterable[Lit] | None = None,
        leaves: Sequence[Lit] | None = None,
    ) -> None:
        progress.doing("building BDDs")
        roots = netlist.flip_flops.values() if roots is None else roots
        if leaves is None:
            leaves = by_words(netlist, structural_order(netlist, [*roots, assume, *often]))
        encoding = Encoding(netlist, leaves, paced=True)
        encoding.primed(encoding.state)
        assumed, *built = encoding.functions([assume, *often, *(f.next for f in encoding.latches)])
        next = dict(zip(encoding.state, built[len(often) :], strict=True))
        super().__init__(encoding, next, assumed, built[: len(often)])
        if _beyond_sifting(next):
            self.manager.keep_order()
        self.moves = self.image

    def with_next(self, next: Mapping[Var, Bdd]) -> "Machine":
        """The same circuit with other next values, which must agree in the legal states."""
        variant = object.__new__(Machine)
        TransitionSystem.__init__(variant, self.encoding, next, self.assume, self.often)
        variant.moves, variant.legal = variant.image, self.legal
        return variant

    @cached_property
    def legal(self) -> Bdd:
        """The states that the circuit can reach with no upset."""
        progress.doing("finding the legal states")
        manager, initial = self.manager, self.encoding.initial
        if copies := self._copies():
            # Search with one of each, and then prove that the copies did stay equal.
            merge = manager.renaming(copies)
            next = {var: merge(value) for var, value in self.next.items()}
            assume, kept = merge(self.assume), {v: f for v, f in next.items() if v not in copies}
            legal = Paths(self._image(assume, kept), manager.true).after(merge(initial))
            if not any(legal & assume & (next[a] ^ next[b]) for a, b in copies.items()):
                equal = (~manager.var(a) ^ manager.var(b) for a, b in copies.items())
                return legal & manager.all(equal)
        return self.paths.after(initial)

    @property
    def unconstrained(self) -> bool:
        return self.assume == self.manager.true and not self.often

    @cached_property
    def unknowns(self) -> list[Var]:
        """The inputs that stand for an `x`."""
        netlist = self.encoding.netlist
        return self.encoding.vars(lit for n, lit in netlist.inputs.items() if n in netlist.unknowns)

    @cached_property
    def determined(self) -> Bdd:
        """The steps on which no `x` has any bearing on whether the circuit is or becomes legal."""
        parts, read = [self.assume], self.legal.support | self.assume.support
        relevant: set[Var] = set()
        while new := read.intersection(self.next) - relevant:
            relevant |= new
            parts += (self.next[var] for var in sorted(new))
            read = read.union(*(self.next[var].support for var in new))
        return self.manager.all(f.forall(self.unknowns) | ~f.exists(self.unknowns) for f in parts)

    def forced(self, states: Bdd) -> Bdd:
        """The states from which some inputs lead into `states`, whatever each `x` is."""
        return (self.assume & self.into(states)).forall(self.unknowns).exists(self.inputs)

    def count(self, states: Bdd) -> int:
        """How many values the design's own flip-flops take in `states`."""
        encoding = self.encoding
        others = encoding.vars(
            f.lit for f in encoding.latches if f.name in encoding.netlist.auxiliary
        )
        return self.manager.count(states.exists(others), len(encoding.state) - len(others))

    def disputed(self, most: int) -> Bdd:
        """The states in which at most so many voted bits have copies that differ.

        Copies are flip-flops that start alike and always take the same value.
        """
        manager, groups = self.manager, dict[tuple[Bdd, object], list[Bdd]]()
        for var, start in self._starts().items():
            groups.setdefault((self.next[var], start), []).append(manager.var(var))
        within = [manager.true] * (most + 1)
        for first, *others in groups.values():
            differ = manager.any(first ^ other for other in others)
            within = list(map(differ.ite, [manager.false, *within], within))
        return within[most]

    def _starts(self) -> dict[Var, object]:
        """For the flip-flops that may start as others do, what those have in common."""
        encoding, equal = self.encoding, self.encoding.netlist.equal_starts
        starts = {encoding.var[f.lit]: equal.get(f.name, f.init) for f in encoding.latches}
        return {var: start for var, start in starts.items() if start is not None}

    def _copies(self) -> dict[Var, Var]:
        """Flip-flops that would by induction equal an earlier one, if each `x` were 0."""
        next = {var: f.given(dict.fromkeys(self.unknowns, False)) for var, f in self.next.items()}
        kinds, before = self._starts(), None
        for _ in range(_MOST_REFINEMENTS):
            first: dict[object, Var] = {}
            leaders = {var: first.setdefault(kind, var) for var, kind in kinds.items()}
            copies = {var: leader for var, leader in leaders.items() if leader != var}
            if copies == before:
                return copies
            before, merge, led = copies, self.manager.renaming(copies), set(copies.values())
            kinds = {var: (to, merge(next[var])) for var, to in leaders.items() if to in led}
        return {}


def import_library() -> None:
    """That takes a quarter of a second, which each process that is forked later then saves."""
    backend.imported()


def _beyond_sifting(next: Mapping[Var, Bdd]) -> bool:
    """Whether many flip-flops each read nearly all the others, and yet have narrow BDDs, as where
    a sparse code is decoded in full. Sifting is then at its dearest, and has little to gain."""
    if len(next) < _MANY_FLIP_FLOPS:
        return False
    reads = sum(len(f.support & next.keys()) for f in next.values())
    return 4 * reads > 3 * len(next) ** 2 and sum(f.size for f in next.values()) < _NARROW * reads
