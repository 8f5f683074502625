"""Values in the user's own terms: by word, and with the names of a table's states and actions."""

from collections.abc import Mapping
from functools import cached_property

from bddsynth.model import names
from bddsynth.model.netlist import Netlist

Value = int | str


class Vocabulary:
    """A table's flip-flops make one word, its `state`, and an `Automaton` has a word `action`."""

    def __init__(self, plant: Netlist) -> None:
        self._plant = plant
        self._actions = list(dict.fromkeys(a for row in plant.actions.values() for a in row))
        self._states = {code: name for name, code in plant.states.items()}

    @cached_property
    def state(self) -> str | None:
        """The word that has named values."""
        return names.split(self._plant.latches[0].name)[0] if self._states else None

    def to_bits(self, values: Mapping[str, Value], among: Mapping[str, int]) -> dict[str, bool]:
        numbers = {word: self._number(word, value) for word, value in values.items()}
        return names.to_bits(numbers, among, self._plant.ascending, self._plant.signed)

    def to_numbers(self, bits: Mapping[str, bool]) -> dict[str, int]:
        return names.to_words(bits, self._plant.ascending, self._plant.signed)

    def to_words(self, bits: Mapping[str, bool]) -> dict[str, Value]:
        """A code that is no state's stays a number."""
        numbers = self.to_numbers(bits)
        words: dict[str, Value] = dict(numbers)
        if self.state in numbers:
            state = words[self.state] = self._states.get(numbers[self.state], numbers[self.state])
            if self._actions and "action" in numbers:
                words["action"] = self._action(state, numbers["action"])
        return words

    def _action(self, state: Value, number: int) -> Value:
        """The action that takes effect: one that the state lacks acts as its first."""
        name = self._actions[number] if number < len(self._actions) else None
        offered = self._plant.actions.get(state, ()) if isinstance(state, str) else ()
        if name is not None and name in offered:
            return name
        return offered[0] if offered else name or self._actions[0]

    def _number(self, word: str, value: Value) -> int:
        if isinstance(value, str) and word == self.state:
            if value not in self._plant.states:
                raise names.unknown(value, self._plant.states, "state")
            return self._plant.states[value]
        if isinstance(value, str) and word == "action" and self._actions:
            if value not in self._actions:
                raise names.unknown(value, self._actions, "action")
            return self._actions.index(value)
        return value  # type: ignore[return-value]  # `names.to_bits` refuses other text
