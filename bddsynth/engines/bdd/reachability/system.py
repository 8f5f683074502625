"""A circuit in which the environment makes every choice, as BDDs."""

import logging
from collections.abc import Mapping, Sequence
from functools import cached_property

from bddsynth.engines.bdd.encoding.transition import NextState
from bddsynth.engines.bdd.encoding.variables import Encoding
from bddsynth.engines.bdd.library import Bdd, Var
from bddsynth.engines.bdd.ramps import Ramps
from bddsynth.engines.bdd.reachability.acceleration.counters import counting_registers
from bddsynth.engines.bdd.reachability.composition import Composer, Work
from bddsynth.engines.bdd.reachability.image import Image, Moves, Registers, equations
from bddsynth.engines.bdd.reachability.paths import Paths
from bddsynth.runtime import tally

_SMALL = 60  # nodes a variable, of a transition relation

_log = logging.getLogger(__name__)


class TransitionSystem:
    """The steps that meet `assume`, under the `next` value of each flip-flop. Controls count as
    inputs. A fair path has steps of each set in `often` again and again.

    For a `brief` use, no transition relation is built unless it is needed.
    """

    def __init__(
        self,
        encoding: Encoding,
        next: Mapping[Var, Bdd],
        assume: Bdd,
        often: Sequence[Bdd] = (),
        brief: bool = False,
        forbidden: Bdd | None = None,
        ramps: Ramps | None = None,
    ) -> None:
        self.encoding, self.manager = encoding, encoding.manager
        self.next, self.assume, self.often = next, assume, often
        self.inputs = [*encoding.inputs, *encoding.controls, *encoding.outcomes]
        self.forbidden = forbidden or self.manager.false  # steps of a relation that lead nowhere
        self._brief, self.ramps = brief, ramps
        self._along: dict[Bdd, Paths] = {}

    @cached_property
    def moves(self) -> Moves:
        """Suited to searching backwards: one relation if that is small, or else composition."""
        if self._brief or (relation := self._small_relation()) is None:
            _log.info("preimages by composition")
            return Composed(self, self.assume)
        _log.info("preimages by one relation of %d nodes", relation.size)
        return Image(self.manager, self.primed, [self.assume, relation], self.counters)

    @cached_property
    def image(self) -> Image:
        return self._image(self.assume, self.next)

    @cached_property
    def primed(self) -> dict[Var, Var]:
        return self.encoding.primed(self.encoding.state)

    @cached_property
    def counters(self) -> list[Registers]:
        return counting_registers(self.encoding, self.next)

    @property
    def paths(self) -> Paths:
        return self.along(self.manager.true)

    def along(self, steps: Bdd) -> Paths:
        if steps not in self._along:
            self._along[steps] = Paths(self.moves.taking(steps), self.manager.true, self.ramps)
        return self._along[steps]

    def forget_paths(self) -> None:
        self._along.clear()

    def into(self, states: Bdd) -> Bdd:
        """The steps that end in `states`, whether or not they meet the assumptions."""
        next = self.next
        if isinstance(next, NextState):  # it builds only what is read
            next = next.of(states.support.intersection(self.encoding.state))
        return self.manager.substitution(next)(states)

    def successor(self, values: Mapping[Var, bool]) -> dict[Var, bool]:
        """The next state, from a value for every flip-flop and input."""
        step = self.manager.cube(values)
        return {var: bool(step & next) for var, next in self.next.items()}

    def _image(self, assume: Bdd, next: Mapping[Var, Bdd]) -> Image:
        primed = self.encoding.primed(list(next))
        counters = self.counters if next is self.next else counting_registers(self.encoding, next)
        return Image(
            self.manager, primed, [assume, *equations(self.manager, primed, next)], counters
        )

    def _small_relation(self) -> Bdd | None:
        """The conjunction is taken as a tree, and given up at the first sign of growth."""
        manager, primed, next = self.manager, self.primed, dict(self.next)
        with manager.fixed_order():
            ordered = {var: next[var] for var in sorted(next, key=manager.position)}
            blocks = equations(manager, primed, ordered) or [manager.true]
            while len(blocks) > 1:
                halves, blocks = blocks, []
                for at in range(0, len(halves), 2):
                    blocks.append(block := manager.all(halves[at : at + 2]))
                    if block.size > _SMALL * max(10, len(block.support)):
                        return None
        return blocks[0]


class Composed:
    """The `steps` of a circuit, with preimages by composing its next-state functions into a set.

    That needs no transition relation. Whatever does need one is left to the `image`.
    """

    def __init__(self, system: "TransitionSystem", steps: Bdd) -> None:
        self.manager, self._system, self._steps = system.manager, system, steps

    @property
    def primed(self) -> Mapping[Var, Var]:
        return self._system.primed

    @property
    def counters(self) -> Sequence[Registers]:
        return self._system.counters

    def pre(self, states: Bdd) -> Bdd:
        tally.iteration(self.manager)
        return self._steps.and_exists(self._system.into(states), self._system.inputs)

    def taking(self, steps: Bdd) -> Moves:
        if steps.support <= {*self._system.encoding.var.values()}:
            return Composed(self._system, self._steps & steps)
        return self._image.taking(steps)

    def post(self, states: Bdd) -> Bdd:
        return self._image.post(states)

    def successors(self, state: Mapping[Var, bool]) -> Bdd:
        return self._image.successors(state)

    def pairs(self, states: Bdd, composer: Composer) -> Work:
        return self._image.pairs(states, composer)

    @property
    def _image(self) -> Image:
        return self._system.image.taking(self._steps)
