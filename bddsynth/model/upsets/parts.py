"""Choosing parts of a large circuit that are small enough for BDDs. Any choice is sound.
Each part is a mask of latches."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from bddsynth.model.netlist import TRUE
from bddsynth.model.netlist import cone as nodes_of
from bddsynth.model.upsets.structure import members, union
from bddsynth.model.upsets.subject import Invariant, Subject, registers

_ALIKE = 4  # parts that add next to nothing to those before them are left out after so many
_DATA = 24  # bits of a register, beyond which it is taken for data
_WIDE = 48  # flip-flops read by one that is too wide to add to a window


def closed(subject: Subject, wanted: int, size: int, pairs: bool) -> list[int]:
    """Cones of influence of up to `size` flip-flops that hold those `wanted`: those of state
    machines first, whose flip-flops feed each other, and then the largest.

    With `pairs`, each is joined to a neighbour: that shows how the bits of a word hang together."""
    left, base, structure = wanted, _assumed(subject), subject.structure
    cones: dict[int, bool] = {}
    for fan_in, fan_out in zip(structure.fan_in, structure.fan_out, strict=True):
        if fan_in & left and (fan_in | base).bit_count() <= size:
            is_machine = (fan_in & fan_out & left).bit_count() > 1
            cones[fan_in | base] = cones.get(fan_in | base) or is_machine
    chosen, covered = list[int](), 0
    for cone in sorted(cones, key=lambda cone: (not cones[cone], -cone.bit_count(), cone)):
        new = (cone & left & ~covered).bit_count()
        if new > 2 or (new and (len(chosen) < _ALIKE or pairs or cones[cone])):
            chosen.append(cone)
            covered |= cone
    if pairs:
        joined = (
            a | b
            for a, b in zip(chosen[::2], [*chosen[1::2], *chosen[:1]], strict=False)
            if a & b and a != b
        )
        chosen = [cone for cone in joined if cone.bit_count() <= size][: 2 * _ALIKE]
    return [cone for cone in chosen if cone.bit_count() < len(subject.latches)]


def control(subject: Subject, size: int) -> int:
    """The flip-flops that influence most others, down to where that influence falls off most.

    A flip-flop influences all that its readers do, so these are closed under fan-in.
    """
    reach = [cone.bit_count() for cone in subject.structure.fan_out]
    order = sorted(range(len(reach)), key=lambda at: -reach[at])
    drops = {
        count: reach[a] / reach[b]
        for count, (a, b) in enumerate(pairwise(order[: size + 1]), 1)
        if reach[a] > reach[b] and count > size // 4 * (size > 24)
    }
    if not drops:
        return 0
    return closure(subject, sum(1 << at for at in order[: max(drops, key=drops.__getitem__)]))


def steering(subject: Subject) -> int:
    """The control without its data, though each reads the other: the narrow registers that
    influence much, and the flags that these set. It has all that the assumptions depend on."""
    structure, words = subject.structure, registers(subject.place).values()
    narrow = subject.mask(bit for bits in words if len(bits) <= _DATA for bit in bits)
    reach = [cone.bit_count() for cone in structure.fan_out]
    most = max(reach, default=0)
    window = sum(1 << at for at in members(narrow) if 2 * reach[at] >= most)
    flags = members(subject.mask(bits[0] for bits in words if len(bits) == 1) & ~window)
    window |= sum(1 << at for at in flags if structure.reads[at] & ~window == 1 << at)
    return window | _assumed(subject)


def windows(
    subject: Subject, invariant: Invariant, wanted: Collection[str], size: int, is_first: bool
) -> Iterator[frozenset[str]]:
    """For each register, some `size` flip-flops round it: its copies, and then those that it reads,
    nearest first. Each window has all that the assumptions depend on. If it `is_first`, a small
    register also has a window to itself."""
    structure, base = subject.structure, _assumed(subject)
    leaders = [invariant.get(latch.lit, latch.lit) & ~1 for latch in subject.latches]
    copies: dict[int, int] = {}
    for at, leader in enumerate(leaders):
        copies[leader] = copies.get(leader, 0) | 1 << at
    narrow = sum(1 << at for at, read in enumerate(structure.reads) if read.bit_count() <= _WIDE)
    covered = 0

    def influence(at: int) -> int:
        return structure.fan_out[at].bit_count()

    def is_control(bits: list[str]) -> tuple[int, int]:
        return influence(subject.place[bits[0]]), -len(bits)

    for bits in sorted(registers(wanted).values(), key=is_control, reverse=True):
        if not (seed := subject.mask(bits) & ~covered):
            continue
        window, ring = 0, seed
        while ring and window.bit_count() < size:
            for at in sorted(members(ring), key=influence, reverse=True):
                if window.bit_count() < size:
                    window |= copies[leaders[at]] if leaders[at] > TRUE else 1 << at
            ring = union(structure.reads[at] for at in members(window)) & narrow & ~window
        # One that reads nothing outside the window has been seen as well as a window can see it.
        covered |= sum(1 << at for at in members(window) if not structure.reads[at] & ~window)
        if is_first and 1 < len(bits) < window.bit_count():  # a state machine may trap itself
            yield frozenset([*bits, *subject.names(base)])
        yield frozenset(subject.names(window | base))


def _assumed(subject: Subject) -> int:
    return subject.influencing([*subject.assumed, subject.alarm or TRUE])


def closure(subject: Subject, mask: int) -> int:
    """The least closed part that holds these latches."""
    return subject.influencing(subject.latches[at].lit for at in members(mask)) | _assumed(subject)


def separate(subject: Subject) -> list[int]:
    """The parts that share no flip-flop and no input with the rest, the smallest first. Each has
    all that is connected with the assumptions and the alarm."""
    gates, latches = subject.netlist.gates, subject.latches
    judged = [*subject.assumed, subject.alarm or TRUE]
    leaders = list(range(len(gates) + 1))  # the last stands for what is judged

    def leader(node: int) -> int:
        while leaders[node] != node:
            leaders[node] = leaders[leaders[node]]
            node = leaders[node]
        return node

    links = [(latch.lit >> 1, latch.next) for latch in latches]
    links += ((len(gates), lit) for lit in judged)
    nodes = nodes_of(gates, [lit for _, lit in links])
    links += ((node, lit) for node in nodes for lit in gates[node] or ())
    for node, lit in links:
        if lit > TRUE:
            leaders[leader(node)] = leader(lit >> 1)
    groups: dict[int, list[str]] = {leader(len(gates)): []}
    for latch in latches:
        groups.setdefault(leader(latch.lit >> 1), []).append(latch.name)
    base, *others = map(subject.mask, groups.values())
    return sorted(filter(None, [base, *(mask | base for mask in others)]), key=int.bit_count)
