"""Rank functions, in any form that users write them, as logic over a netlist's flip-flops."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from bddsynth.errors import InputError
from bddsynth.model.circuit.word import Word
from bddsynth.model.expressions.scope import Scope
from bddsynth.model.netlist import FALSE, Lit
from bddsynth.model.numbers import Number, exact
from bddsynth.model.question.game import Game
from bddsynth.model.question.metrics import State, state_code

Rank = str | Word | Mapping[State, Number]

_SPARE_BITS = 32  # so that sums in a text expression do not wrap


class RankLogic(NamedTuple):
    """`unit` times the number in `bits`, in the states where it is `defined`."""

    bits: Sequence[Lit]
    defined: Lit
    unit: Fraction = Fraction(1)


def rank_logic(game: Game, scope: Scope, rank: Rank) -> RankLogic:
    """A table gives no rank to the states that it omits, and an expression where it is negative."""
    if isinstance(rank, Mapping):
        return _table(game, scope, rank)
    if not isinstance(rank, str | Word):
        raise InputError(f"a rank is a table, an expression or a Word, not {rank!r}")
    *bits, negative = scope.value(rank, len(scope.value(rank)) + _SPARE_BITS)
    plant = scope.plant
    if name := scope.reads([*bits, negative], {**plant.inputs, **plant.controls}):
        raise InputError(f"a rank may depend on the state, but not on '{name}'")
    return RankLogic(bits, negative ^ 1)


def _table(game: Game, scope: Scope, table: Mapping[State, Number]) -> RankLogic:
    builder, state = scope.builder, [latch.lit for latch in game.plant]
    plant = replace(game.netlist, latches=game.plant)
    values = {
        builder.equals(state, state_code(plant, key)): exact(value, f"the rank of {key}")
        for key, value in table.items()
        if value != math.inf
    }
    scale = math.lcm(*(value.denominator for value in values.values()))
    whole = {where: int(value * scale) for where, value in values.items()}
    bits = [
        builder.any(where if value >> place & 1 else FALSE for where, value in whole.items())
        for place in range(max(whole.values(), default=0).bit_length())
    ]
    return RankLogic(bits, builder.any(whole), Fraction(1, scale))
