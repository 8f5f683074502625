"""A finished circuit under single flips, with every name resolved."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

from bddsynth.model.names import split
from bddsynth.model.netlist import FALSE, TRUE, Latch, Lit, Netlist
from bddsynth.model.question.game import Game
from bddsynth.model.upsets.structure import Structure, members

# Flip-flops that in every legal state equal a constant, or an earlier flip-flop or its inverse.
Invariant = Mapping[Lit, Lit]


@dataclass(frozen=True, repr=False)
class Subject:
    """Some `latches` of the game's netlist, closed under fan-in, which determine the assumptions,
    the `alarm` and the `watched` signals. Those in `exposed` are flipped.

    A state is a sequence in the order of `latches`, and a set of latches is a bit mask.
    """

    game: Game
    latches: tuple[Latch, ...]
    exposed: tuple[str, ...]
    watched: Mapping[str, Lit]
    alarm: Lit | None = None

    def __repr__(self) -> str:
        return f"<Subject {self.netlist.name}: {len(self.latches)} flip-flops>"

    def __getstate__(self) -> dict[str, object]:
        """What is cached is larger than the rest, and soon found again."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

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
        return sum(1 << at for at in {self.place[name] for name in names})

    def names(self, mask: int) -> Iterator[str]:
        return (self.latches[at].name for at in members(mask))

    def lits(self, names: Iterable[str]) -> dict[str, Lit]:
        return {name: self.latches[self.place[name]].lit for name in names}

    def within(self, invariant: Invariant) -> dict[Lit, Lit]:
        """What the invariant of a larger circuit says of these latches alone."""
        leaders, kept = {FALSE: FALSE}, {}
        for lit in sorted(latch.lit for latch in self.latches):
            to = invariant.get(lit, lit)
            leader = leaders.setdefault(to & ~1, lit ^ to & 1) ^ to & 1
            if leader != lit:
                kept[lit] = leader
        return kept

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
