"""Strategies that users supply, in all their forms, put in charge of a game."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

from bddsynth.engines.bdd.reachability.loop_encoding import for_some_controls
from bddsynth.errors import InputError
from bddsynth.formats.controller_file import wired_to
from bddsynth.model import names
from bddsynth.model.circuit.circuit import Circuit
from bddsynth.model.circuit.function import function_of
from bddsynth.model.expressions.scope import Predicate, Scope, portable
from bddsynth.model.netlist import Lit, Netlist
from bddsynth.model.numbers import whole
from bddsynth.model.question.disturbances import Upsets
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.game import Game
from bddsynth.model.question.loop import close_game, driven, handed_over, refuse_mealy
from bddsynth.model.question.metrics import State, state_code
from bddsynth.model.question.problem import Problem, on_wires
from bddsynth.model.stated import Stated
from bddsynth.tasks import cautions
from bddsynth.tasks.hardware.joining import Started, started
from bddsynth.tasks.synth.controller import Controller


class Allow(Stated):
    """A non-deterministic strategy: any move for which the predicate holds, over flip-flops,
    inputs and controls. The worst such move is made; where there is none, the worst of all."""

    def __init__(self, predicate: Predicate) -> None:
        self._predicate = portable(predicate)


Action = str | int
Table = Mapping[State, Action | Collection[Action]]
Strategy = Controller | Netlist | Circuit | Allow | Mapping[str, Predicate] | Table | None


def closed(problem: Problem, strategy: Strategy, everything: bool = False) -> Started:
    """The loop that the user will have. `Upsets` may protect the controller's flip-flops too.
    `everything` is as for `started`."""
    plant, spared = problem.plant, list[str]()
    if isinstance(strategy, Controller | Circuit):
        strategy = strategy.netlist()
    circuit = wired_to(plant, strategy) if isinstance(strategy, Netlist) else None
    if circuit and isinstance(problem.disturbance, Upsets):
        own, spared = problem.disturbance._split(plant.flip_flops)
        problem = replace(problem, disturbance=own)
    loop = play(problem.game(), circuit or strategy)
    if spared and isinstance(loop.fault, Flips):
        # A controller's flip-flop goes by its own name, or with `controller.` in front.
        memory = {latch.name: latch.lit for latch in loop.memory}
        memory |= {
            f"controller.{name.removeprefix('controller.')}": memory[name] for name in memory
        }
        known = memory | plant.flip_flops
        safe = {memory.get(name) for name in names.select(spared, known, "flip-flop")}
        bits = tuple(bit for bit in loop.fault.bits if bit not in safe)
        loop = replace(loop, fault=Flips(loop.fault.count, bits))
    found = started(loop, plant, circuit, everything)
    unknown = cautions.of_unknowns(plant, circuit) if circuit else ()
    return found._replace(cautions=(*found.cautions, *unknown))


def as_data(strategy: Strategy) -> Strategy:
    """The same strategy, in a form that can be pickled and that later changes leave alone."""
    if isinstance(strategy, Circuit):
        return strategy.netlist()
    if not isinstance(strategy, Mapping):
        return strategy
    entries: Mapping[Any, Any] = strategy
    return {key: function_of(value) or value for key, value in entries.items()}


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
        hint = "; only simulate takes a function" * callable(strategy)
        raise InputError(f"{strategy!r} is no strategy{hint}")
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
        if whole(expression) is not None:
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
        words = names.words(netlist.controls)
        is_signed = len(words) == 1 and words.keys() <= netlist.signed
        number, lowest = whole(action), -(1 << len(controls) - 1) if is_signed else 0
        if number is None or not lowest <= number < 1 << len(controls):
            raise InputError(f"{len(controls)} control bits cannot hold {action!r}")
        return builder.equals(controls, number)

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
