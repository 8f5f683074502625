"""Choosing parts of a large circuit that are small enough for BDDs. Any choice is sound."""

from collections.abc import Collection, Iterator
from itertools import pairwise

from bddsynth.model.netlist import TRUE
from bddsynth.model.upsets.structure import members, union
from bddsynth.model.upsets.subject import Invariant, Subject, registers

_ALIKE = 4  # parts that add next to nothing to those before them are left out after so many
_WIDE = 48  # flip-flops read by one that is too wide to add to a window


def closed(subject: Subject, wanted: Collection[str], size: int, pairs: bool) -> list[Subject]:
    """Cones of influence of up to `size` flip-flops that hold those `wanted`, the largest first.
    With `pairs`, each is joined to a neighbour: that shows how the bits of a word hang together."""
    left, base = subject.mask(wanted), _assumed(subject)
    cones = {cone | base for cone in subject.structure.fan_in if cone & left}
    chosen, covered = list[int](), 0
    for cone in sorted(cones, key=lambda cone: (-cone.bit_count(), cone)):
        new = (cone & left & ~covered).bit_count()
        if cone.bit_count() <= size and (
            new > 2 or (new and len(chosen) < _ALIKE) or (new and pairs)
        ):
            chosen.append(cone)
            covered |= cone
    if pairs:
        joined = (
            a | b
            for a, b in zip(chosen[::2], [*chosen[1::2], *chosen[:1]], strict=False)
            if a & b and a != b
        )
        chosen = [cone for cone in joined if cone.bit_count() <= size][: 2 * _ALIKE]
    return [_part(subject, cone) for cone in chosen if cone.bit_count() < len(subject.latches)]


def control(subject: Subject, size: int) -> Subject | None:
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
        return None
    return _part(subject, sum(1 << at for at in order[: max(drops, key=drops.__getitem__)]))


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
    return subject.structure.influencing([*subject.assumed, subject.alarm or TRUE])


def _part(subject: Subject, mask: int) -> Subject:
    return subject.part([subject.latches[at].lit for at in members(mask)])
