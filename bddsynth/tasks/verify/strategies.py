"""Strategies that users supply, in all their forms, put in charge of a game."""

from collections.abc import Collection, Mapping
from typing import Any

from bddsynth.engines.bdd.reachability.loop_encoding import for_some_controls
from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.expressions.scope import Predicate, Scope
from bddsynth.model.netlist import Lit, Netlist
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import close_game, driven, handed_over, refuse_mealy
from bddsynth.model.question.metrics import State, state_code
from bddsynth.model.question.problem import on_wires
from bddsynth.model.stated import Stated
from bddsynth.tasks.synth.controller import Controller


class Allow(Stated):
    """A non-deterministic strategy: any move for which the predicate holds, over flip-flops,
    inputs and controls. The worst such move is made; where there is none, the worst of all."""

    def __init__(self, predicate: Predicate) -> None:
        self._predicate = predicate


Action = str | int
Table = Mapping[State, Action | Collection[Action]]
Strategy = Controller | Netlist | Circuit | Allow | Mapping[str, Predicate] | Table | None


def play(game: Game, strategy: Strategy) -> Game:
    """The closed loop of `game` under `strategy`."""
    netlist, scope = game.netlist, on_wires(Scope.of(game.netlist), game.wires)
    if isinstance(strategy, Controller | Circuit):
        return close_game(game, strategy.netlist())
    if isinstance(strategy, Netlist):
        return close_game(game, strategy)
    if isinstance(strategy, Allow):
        return _allowing(game, scope, scope.holds(strategy._predicate))
    if strategy is not None and not isinstance(strategy, Mapping):
        raise InputError(f"{strategy!r} is no strategy")
    if strategy and any(isinstance(key, names.Named) for key in strategy):
        words: Mapping[Any, Any] = strategy
        strategy = {names.of(key, netlist.controls, "control"): words[key] for key in words}
    if strategy and any(not isinstance(key, str) or key in netlist.states for key in strategy):
        return _allowing(game, scope, _table(game, scope, strategy))
    return _driving(game, scope, strategy or {})


def _driving(game: Game, scope: Scope, expressions: Mapping[Any, Any]) -> Game:
    netlist = game.netlist
    drivers: dict[Lit, Lit] = {}
    for control, expression in expressions.items():
        if names.unused(control, netlist.controls) == control:
            kind = "control or state" if netlist.states else "control"
            raise names.unknown(control, [*netlist.controls, *netlist.states], kind)
        bits = scope.word(control)
        if not set(bits) <= set(netlist.controls.values()):
            raise InputError(f"only some bits of '{control}' are controls; drive those one by one")
        if not drivers.keys().isdisjoint(bits):
            raise InputError(f"the strategy drives '{control}' twice")
        if isinstance(expression, int):
            names.to_bits(
                {control: expression}, netlist.controls, (), netlist.signed
            )  # refuses one too large
        drivers |= zip(bits, scope.value(expression, len(bits)), strict=True)
    for name, lit in netlist.controls.items():
        if lit not in drivers:
            raise InputError(f"the strategy does not drive the control '{name}'")
    return driven(game, scope, drivers)


def _table(game: Game, scope: Scope, table: Mapping[Any, Any]) -> Lit:
    builder, netlist = scope.builder, game.netlist
    state, controls = [scope.signals[f.name] for f in game.plant], list(netlist.controls.values())
    named = netlist.nets if netlist.states else {}
    actions = {name: lit for name, lit in named.items() if name not in netlist.states}

    def move(action: Action) -> Lit:
        if isinstance(action, str):
            if action not in actions:
                raise names.unknown(action, actions, "action")
            return actions[action]
        if not hasattr(action, "__index__") or not 0 <= action < 1 << len(controls):
            raise InputError(f"{len(controls)} control bits cannot hold {action!r}")
        return builder.equals(controls, int(action))

    def moves(row: Any) -> Lit:
        several = isinstance(row, Collection) and not isinstance(row, str)
        return builder.any(map(move, sorted(row, key=str) if several else [row]))

    return builder.any(
        builder.and_(
            builder.equals(state, state_code(netlist, key)),
            moves(row),
        )
        for key, row in table.items()
    )


def _allowing(game: Game, scope: Scope, allowed: Lit) -> Game:
    """The environment takes over the controls, and is assumed to keep to the strategy."""
    builder = scope.builder
    refuse_mealy(game, scope, [allowed])
    stuck = for_some_controls(builder, allowed) ^ 1
    return handed_over(game, builder, builder.or_(allowed, stuck))
