"""Liveness as safety, by counting (Claessen and Sörensson's k-liveness).

A *round* is a stretch in which every fairness assumption has been met. A fair run has no last
round, so if a signal never stays false for k rounds on end, it holds again and again. A run where
it stays false that long shows nothing by itself, but is a good place to look for a loop.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE, TRUE, Lit
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import Target


def round_ends(builder: Builder, fair: Sequence[Lit]) -> Lit:
    seen = [builder.latch(f"watchdog$fair[{at}]") for at in range(len(fair) if fair[1:] else 0)]
    met = list(map(builder.or_, seen, fair)) or fair
    ends = builder.all(met)
    for latch, value in zip(seen, met, strict=False):
        builder.set_next(latch, builder.and_(value, ends ^ 1))
    return ends


def overdue(builder: Builder, name: str, often: Lit, round_end: Lit, rounds: int) -> Lit:
    """The steps that end one of more than so many rounds in a row without `often`. The count is
    unary, which `pdr` learns best."""
    reached = TRUE
    for at in range(rounds):
        latch = builder.latch(f"watchdog${name}[{at}]")
        builder.set_next(latch, builder.and_(often ^ 1, builder.mux(round_end, reached, latch)))
        reached = latch
    return builder.all([reached, round_end, often ^ 1])


def with_watchdogs(subject: Subject, rounds: Mapping[Target, int], eager: bool = False) -> Subject:
    """The subject with these targets alone, each reached at a step: when it is overdue.

    An `eager` watchdog also goes off at a fair step that changes nothing, which is a loop by
    itself. That shortens a search, but brings every latch into a proof.
    """
    builder, rests = Builder(subject.netlist), FALSE
    if eager:
        moves = builder.any(builder.xor(latch.lit, latch.next) for latch in subject.latches)
        rests = builder.all([moves ^ 1, *subject.game.assume_often])
    ends = round_ends(builder, subject.game.assume_often)
    watched = {
        target.label: builder.any(
            builder.or_(
                overdue(builder, f"{target.label}${at}", lit, ends, count),
                builder.and_(rests, lit ^ 1),
            )
            for at, lit in enumerate(subject.often[target.label])
        )
        for target, count in rounds.items()
    }
    netlist = builder.finish()
    return replace(
        subject,
        game=replace(subject.game, netlist=netlist),
        latches=subject.latches + netlist.latches[len(subject.netlist.latches) :],
        watched=watched,
        targets=tuple(rounds),
        is_witnessed=True,
    )
