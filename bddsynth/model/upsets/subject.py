"""A finished circuit under single flips, with every name resolved."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property

from bddsynth.model.names import split
from bddsynth.model.netlist import FALSE, TRUE, Latch, Lit, Netlist, cone
from bddsynth.model.question.game import Game
from bddsynth.model.upsets.structure import Structure, members
from bddsynth.model.upsets.trace import OUTPUT, Aim, Target
from bddsynth.model.verdicts import Fault

# Flip-flops that in every legal state equal a constant, or an earlier flip-flop or its inverse.
Invariant = Mapping[Lit, Lit]


@dataclass(frozen=True, repr=False)
class Subject:
    """Some `latches` of the game's netlist, closed under fan-in, which determine the assumptions,
    the `alarm` and the `watched` signals. Those in `exposed` are flipped.

    A state is a sequence in the order of `latches`, and a set of latches is a bit mask.

    The `targets` all have one aim. For an assertion, the signal watched under its label is that it
    fails, and only the flipped circuit must meet the assumptions.
    """

    game: Game
    latches: tuple[Latch, ...]
    exposed: tuple[str, ...]
    watched: Mapping[str, Lit]
    alarm: Lit | None = None
    targets: tuple[Target, ...] = (OUTPUT,)
    within_cycles: int = 0  # after a wrong output, in which the alarm is still in time
    is_witnessed: bool = False  # a target that is reached needs a run to show for it
    # By the label of a "live" target, the signals that must each hold again and again.
    often: Mapping[str, tuple[Lit, ...]] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"<Subject {self.netlist.name}: {len(self.latches)} flip-flops>"

    def __getstate__(self) -> dict[str, object]:
        """What is cached is larger than the rest, and soon found again."""
        return {it.name: getattr(self, it.name) for it in fields(self)}

    @property
    def netlist(self) -> Netlist:
        return self.game.netlist

    @property
    def assumed(self) -> list[Lit]:
        """What holds at every step, and then what holds again and again."""
        return [self.game.assume, *self.game.assume_often]

    @property
    def is_unconstrained(self) -> bool:
        return self.assumed == [TRUE]

    @property
    def aim(self) -> Aim:
        return self.targets[0].aim

    @property
    def is_paired(self) -> bool:
        """Whether the flipped circuit is compared with a fault-free twin."""
        return self.aim not in ("rule", "live")

    @property
    def fault(self) -> Fault:
        """What it is to reach a target."""
        return "dangerous" if self.is_paired else "breaks"

    @cached_property
    def watchers(self) -> frozenset[Lit]:
        """The latches of rules. Whether a state is legal does not depend on them."""
        return frozenset(f.lit for f in self.latches if f.name in self.netlist.watchers)

    @cached_property
    def size(self) -> int:
        """The nodes of its logic."""
        roots = [*self.assumed, *self.watched.values(), self.alarm or TRUE]
        roots += (lit for latch in self.latches for lit in (latch.lit, latch.next))
        return len(cone(self.netlist.gates, roots))

    @cached_property
    def place(self) -> dict[str, int]:
        return {latch.name: at for at, latch in enumerate(self.latches)}

    @cached_property
    def inputs(self) -> dict[str, Lit]:
        """Those that matter here."""
        roots = [*self.assumed, *self.watched.values(), self.alarm or TRUE]
        read = self.netlist.influence([*roots, *(latch.lit for latch in self.latches)])
        return {name: lit for name, lit in self.netlist.inputs.items() if lit in read}

    @cached_property
    def structure(self) -> Structure:
        return Structure(self.netlist.gates, self.latches)

    def mask(self, names: Iterable[str]) -> int:
        digits = bytearray(b"0" * (len(self.latches) + 1))
        for name in names:
            digits[~self.place[name]] = ord("1")
        return int(digits, 2)

    def names(self, mask: int) -> Iterator[str]:
        return (self.latches[at].name for at in members(mask))

    def lits(self, names: Iterable[str]) -> dict[str, Lit]:
        return {name: self.latches[self.place[name]].lit for name in names}

    def influencing(self, roots: Iterable[Lit]) -> int:
        """The latches that can affect `roots`, now or later."""
        read = self.netlist.influence(roots)
        return self.mask(latch.name for latch in self.latches if latch.lit in read)

    def masked(self, mask: int) -> "Subject":
        return self.part([self.latches[at].lit for at in members(mask)])

    def within(self, invariant: Invariant) -> dict[Lit, Lit]:
        """What the invariant of a larger circuit says of these latches alone."""
        leaders, kept = {FALSE: FALSE}, {}
        for lit in sorted(latch.lit for latch in self.latches):
            to = invariant.get(lit, lit)
            leader = leaders.setdefault(to & ~1, lit ^ to & 1) ^ to & 1
            if leader != lit:
                kept[lit] = leader
        return kept

    def binding(self, invariant: Invariant) -> dict[Lit, Lit]:
        """As `within`, but only what no legal state breaks, whatever the watchers hold. They come
        last, so none leads a flip-flop of the design."""
        return {lit: to for lit, to in self.within(invariant).items() if lit not in self.watchers}

    def part(self, roots: Sequence[Lit], watching: bool = False) -> "Subject":
        """What influences `roots`, the assumptions and the alarm; if `watching`, the watched
        signals too. Its legal states are exactly the projections of the circuit's."""
        watched = self.watched if watching else {}
        read = self.netlist.influence(
            [*roots, *self.assumed, *watched.values(), self.alarm or TRUE]
        )
        latches = tuple(latch for latch in self.latches if latch.lit in read)
        exposed = tuple(name for name, lit in self.lits(self.exposed).items() if lit in read)
        return replace(self, latches=latches, exposed=exposed, watched=watched)


def register(name: str) -> str:
    """The register or memory that a flip-flop belongs to: `slot` for `slot[3][5]`."""
    while (word := split(name)[0]) != name:
        name = word
    return name


def registers(names: Iterable[str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for name in names:
        grouped.setdefault(register(name), []).append(name)
    return grouped
