"""A circuit that runs by itself, as BDDs: its moves and its legal states."""

from collections.abc import Iterable, Mapping, Sequence
from copy import copy
from functools import cached_property

from bddsynth.engines.bdd.encoding.order import structural_order
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.reachability.counters import counting_registers
from bddsynth.engines.bdd.reachability.image import Image
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.model import names
from bddsynth.model.netlist import TRUE, Lit, Netlist
from bddsynth.runtime import progress

_DATA_BITS = 6
_MOST_REFINEMENTS = 100
_MANY_FLIP_FLOPS = 64
_NARROW = 5  # nodes a variable


class Machine:
    """The steps of `netlist` that meet `assume`. It has no resets; controls count as inputs.

    Only what influences `roots` (by default every flip-flop) or the assumptions is encoded, unless
    `leaves` says what is, and in which order.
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
            leaves = _control_first(netlist, structural_order(netlist, [*roots, assume, *often]))
        self.encoding = encoding = Encoding(netlist, leaves, paced=True)
        self.manager = encoding.manager
        encoding.primed(encoding.state)
        self.assume, *built = encoding.functions(
            [assume, *often, *(latch.next for latch in encoding.latches)]
        )
        self.often = built[: len(often)]
        self.next = dict(zip(encoding.state, built[len(often) :], strict=True))
        if _beyond_sifting(self.next):
            self.manager.keep_order()
        self.moves = self._image(self.assume, self.next)
        self.paths = Paths(self.moves, self.manager.true)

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
        """The steps on which no `x` has any effect."""
        parts = [self.assume, *self.next.values()]
        return self.manager.all(f.forall(self.unknowns) | ~f.exists(self.unknowns) for f in parts)

    def forced(self, states: Bdd) -> Bdd:
        """The states from which some inputs lead into `states`, whatever each `x` is."""
        steps = self.assume & self.manager.substitution(self.next)(states)
        return steps.forall(self.unknowns).exists([*self.encoding.inputs, *self.encoding.controls])

    def with_next(self, next: Mapping[Var, Bdd]) -> "Machine":
        """The circuit with other logic, which must agree with this in the legal states."""
        other = copy(self)
        other.legal, other.next = self.legal, dict(next)
        other.moves = self._image(self.assume, next)
        other.paths = Paths(other.moves, self.manager.true)
        vars(other).pop("determined", None)
        return other

    def count(self, states: Bdd) -> int:
        return self.manager.count(states, len(self.encoding.state))

    def disputed(self, most: int) -> Bdd:
        """The states in which at most so many voted bits have copies that differ.

        Copies are flip-flops that start alike and always take the same value.
        """
        manager, groups = self.manager, dict[tuple[Bdd, bool], list[Bdd]]()
        for latch, (var, next) in zip(self.encoding.latches, self.next.items(), strict=True):
            if latch.init is not None:
                groups.setdefault((next, latch.init), []).append(manager.var(var))
        within = [manager.true] * (most + 1)
        for first, *others in groups.values():
            differ = manager.any(first ^ other for other in others)
            within = list(map(differ.ite, [manager.false, *within], within))
        return within[most]

    def _image(self, assume: Bdd, next: Mapping[Var, Bdd]) -> Image:
        primed = self.encoding.primed(list(next))
        parts = (~self.manager.var(primed[var]) ^ value for var, value in next.items())
        return Image(
            self.manager, primed, [assume, *parts], counting_registers(self.encoding, next)
        )

    def _copies(self) -> dict[Var, Var]:
        """Flip-flops that would by induction equal an earlier one, if each `x` were 0."""
        encoding = self.encoding
        next = {var: f.given(dict.fromkeys(self.unknowns, False)) for var, f in self.next.items()}
        kinds: dict[Var, object] = {
            encoding.var[f.lit]: f.init for f in encoding.latches if f.init is not None
        }
        before = None
        for _ in range(_MOST_REFINEMENTS):
            first: dict[object, Var] = {}
            leaders = {var: first.setdefault(kind, var) for var, kind in kinds.items()}
            copies = {var: leader for var, leader in leaders.items() if leader != var}
            if copies == before:
                return copies
            before, merge, led = copies, self.manager.renaming(copies), set(copies.values())
            kinds = {var: (to, merge(next[var])) for var, to in leaders.items() if to in led}
        return {}


def _beyond_sifting(next: Mapping[Var, Bdd]) -> bool:
    """Whether many flip-flops each read nearly all the others, and yet have narrow BDDs, as where
    a sparse code is decoded in full. Sifting is then at its dearest, and has little to gain."""
    if len(next) < _MANY_FLIP_FLOPS:
        return False
    reads = sum(len(f.support & next.keys()) for f in next.values())
    return 4 * reads > 3 * len(next) ** 2 and sum(f.size for f in next.values()) < _NARROW * reads


def _control_first(netlist: Netlist, leaves: Sequence[Lit]) -> list[Lit]:
    """Wide words go last. Sifting moves one bit at a time, so it seldom finds that by itself."""
    signals = {**netlist.inputs, **netlist.controls, **netlist.flip_flops}
    words = names.words(signals).values()
    data = {signals[bit] for bits in words if len(bits) >= _DATA_BITS for bit in bits}
    return sorted(leaves, key=data.__contains__)
