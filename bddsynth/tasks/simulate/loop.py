"""One cycle of a closed loop, with random choices that meet the assumptions."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from random import Random
from typing import Any

from bddsynth.engines.bdd.reachability.assumptions import viable
from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit.builder import Builder, same_leaves
from bddsynth.model.machines.vocabulary import Value, Vocabulary
from bddsynth.model.netlist import TRUE, Netlist, leaves_of
from bddsynth.model.question.game import Game
from bddsynth.runtime import progress, work
from bddsynth.tasks.simulate.chance import Chance, Values

Policy = Callable[[dict[str, Any]], Mapping[str, Value] | Value]

_FORESIGHT = 2 * work.SECOND  # for finding which moves lead to a dead end


class Loop:
    """A `policy` picks the controls of `plant`, which `game` leaves to the environment."""

    def __init__(self, game: Game, plant: Netlist, random: Random, policy: Policy | None) -> None:
        self._game, self._plant, self._policy = game, plant, policy
        netlist, builder = game.netlist, Builder(game.netlist)
        # The assumptions may read controls, so put the controller's logic in their place.
        leaves = same_leaves(netlist.gates) | dict(game.drivers)
        self._assume = builder.copy(netlist.gates, leaves, [game.assume])(game.assume)
        self._live = self._onward = TRUE
        stated = game.handover.assume if game.handover else game.assume
        read = leaves_of(netlist.gates, [stated])
        if not read.isdisjoint([*game.drivers, *(latch.lit for latch in netlist.latches)]):
            with work.limited(_FORESIGHT), progress.aside():
                self._live, self._onward = viable(replace(game, assume_often=()), builder)
        self._both = builder.and_(self._assume, self._onward)
        self._netlist = builder.finish()
        self._chance = Chance(self._netlist, random)
        ports = {name: lit for name, lit in netlist.inputs.items() if name not in netlist.outcomes}
        self._inputs = list(ports.values())
        self._outcomes = [lit for name, lit in netlist.inputs.items() if name in netlist.outcomes]
        stored = {f.name: game.wires.get(f.lit, f.lit) for f in (*game.plant, *game.memory)}
        self._shown = {**netlist.outputs, **ports, **netlist.controls, **stored}

    def can_go_on(self, state: Values) -> bool:
        return self._live == TRUE or self._netlist.evaluate(state, [self._live])[0]

    def move(self, fixed: Values) -> Values | str:
        """A value for every leaf, or else why there is none."""
        netlist, meeting = self._netlist, self._chance.meeting
        free = [lit for lit in self._inputs if lit not in fixed]
        leaves = None if self._onward == TRUE else meeting(self._both, fixed, free)
        if leaves is None and (leaves := meeting(self._assume, fixed, free)) is None:
            return "the assumptions cannot be met"
        drivers = self._game.drivers
        leaves |= zip(drivers, netlist.evaluate(leaves, drivers.values()), strict=True)
        if self._policy:
            leaves |= self._chosen(self._policy, leaves)
            if not netlist.evaluate(leaves, [self._assume])[0]:
                return "the strategy breaks an assumption"
        if netlist.transition == TRUE and not self._outcomes:
            return leaves
        found = meeting(netlist.transition, leaves, self._outcomes)
        return "the controls leave no next state" if found is None else found

    def outcome(self, leaves: Values) -> tuple[dict[str, bool], Values]:
        """The values to show, and the nominal next state."""
        latches = self._netlist.latches
        roots = [*self._shown.values(), *(latch.next for latch in latches)]
        values = iter(self._netlist.evaluate(leaves, roots))
        shown = {name: next(values) for name in self._shown}
        return shown, {latch.lit: next(values) for latch in latches}

    def _chosen(self, policy: Policy, leaves: Values) -> Values:
        plant, terms = self._plant, Vocabulary(self._plant)
        seen = [it for it in (*plant.flip_flops, *plant.inputs) if it in self._shown]
        values = self._netlist.evaluate(leaves, (self._shown[name] for name in seen))
        answer = policy(terms.to_words(dict(zip(seen, values, strict=True))))
        if not isinstance(answer, Mapping):
            if len(words := names.words(plant.controls)) != 1:
                raise InputError(f"the strategy must return a dict of controls, not {answer!r}")
            answer = dict.fromkeys(words, answer)
        named = {names.of(word, plant.controls, "control"): it for word, it in answer.items()}
        bits = terms.to_bits(named, plant.controls)
        if missing := [name for name in plant.controls if name not in bits]:
            raise InputError(f"the strategy does not drive the control '{missing[0]}'")
        return {self._netlist.inputs[name]: value for name, value in bits.items()}
