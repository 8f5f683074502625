"""Whether the rules ask anything at all. Each question gets one try, as it decides no verdict."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from bddsynth.engines.bdd.upsets.targets import Targets
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.netlist import FALSE
from bddsynth.model.upsets.trace import ENDURES, Target
from bddsynth.model.upsets.watchdog import overdue, round_ends
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.news import News
from bddsynth.proving.safety import prove
from bddsynth.runtime import work

_ROUNDS = 8  # of fairness that a run must be able to last
_TRY, _A_GATE = 2 * work.SECOND, 100  # the work for each kind of question


def vacuity(turn: Turn, engines: Sequence[str] = ("pdr", "bdd")) -> Iterator[News]:
    yield News(tried={"vacuity": 1})
    allowance = _TRY + _A_GATE * turn.subject.size
    yield from work.within(2 * allowance, _unreached(turn, allowance, engines))
    if "live" in turn.posed.subjects:
        yield from work.within(allowance, _dead_ends(turn), strictly=True)


def by_bdds(turn: Turn) -> Iterator[News]:
    return vacuity(turn, ["bdd"])


def _unreached(turn: Turn, allowance: float, engines: Sequence[str]) -> Iterator[News]:
    """A signal `holds`, as an assertion does, if no run reaches it."""
    game = turn.subject.game
    builder = Builder(replace(game.netlist, assume=(game.assume,)))
    # `assert (0)` is meant never to be reached, and a design may lack some channels of a protocol.
    rules = (
        it for it in turn.posed.rules if it.trigger != it.fails or not (it.fails or it.knows_idle)
    )
    left = {Target("trigger", rule.label): rule.trigger for rule in rules}
    left[ENDURES] = overdue(builder, "", FALSE, round_ends(builder, game.assume_often), _ROUNDS)
    while left:
        wanted = builder.any(left.values())
        proof = prove(netlist := builder.finish(), wanted, allowance, engines)
        if not proof.trace:
            yield News(holds=dict.fromkeys(left if proof.status == "proved" else (), True))
            return
        reached = proof.trace.ending(netlist, left.values())
        left = {it: lit for (it, lit), hit in zip(left.items(), reached, strict=True) if not hit}
        yield News()


def _dead_ends(turn: Turn) -> Iterator[News]:
    subject = turn.posed.subjects["live"].part([])
    yield News(figures={"dead_ends": tuple(Targets(subject).dead_ends())})
