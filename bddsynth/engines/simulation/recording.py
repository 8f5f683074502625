"""Runs whose inputs are kept, so that any lane can be made into a trace."""

from bddsynth.engines.simulation.twins import Simulator, Twins
from bddsynth.model.upsets.trace import PackedState, Trace, Values
from bddsynth.model.verdicts import Fault
from bddsynth.runtime import work

LOOP = 4  # steps with the inputs held: enough for a circuit that rests, or follows a clock's phase


class Recording(Twins):
    def __init__(self, simulator: Simulator, good: list[int], width: int) -> None:
        super().__init__(simulator, good, width)
        self._subject = simulator.subject
        self._start, self._is_initial = good, True
        self._places = {latch.lit: at for at, latch in enumerate(self._subject.latches)}
        self._history: list[tuple[list[int], int]] = []

    @property
    def now(self) -> int:
        return len(self._history)

    def step(self, inputs: list[int], waiting: int = 0) -> int:
        wrong = super().step(inputs, waiting)
        self._history.append((inputs, self.moved))
        return wrong

    def forget(self) -> None:
        """Traces start from here."""
        self._start, self._is_initial, self._history = self.good, False, []

    def trace(
        self, fault: Fault, name: str, lane: int, flip: int, loop: int | None = None
    ) -> Trace:
        """The lane up to now. `flip` and `loop` are moments, and it leaves out steps not taken."""
        subject, bit = self._subject, 1 << lane
        work.spend((self.now * (3 + len(subject.inputs)) + len(subject.latches)) // 6)
        taken = [at for at, (_, moved) in enumerate(self._history) if moved & bit]

        def values(inputs: list[int]) -> Values:
            ports = zip(subject.inputs.values(), inputs, strict=True)
            return frozenset(lit for lit, signal in ports if signal & bit)

        def cycle(moment: int) -> int:
            return sum(at < moment for at in taken)

        digits = "".join("1" if it & bit else "0" for it in reversed(self._start))
        start = PackedState(self._places, int(digits, 2))
        inputs = tuple(values(self._history[at][0]) for at in taken)
        return Trace(
            fault, name, cycle(flip), start, inputs, loop and cycle(loop), self._is_initial
        )
