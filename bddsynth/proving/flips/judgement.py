"""Which flip-flops miss a requirement, for the tasks that mend them."""

import math
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from bddsynth.errors import InputError, MemoryLimitError
from bddsynth.model.netlist import Netlist
from bddsynth.model.numbers import Figure, figure
from bddsynth.model.question import faults
from bddsynth.proving.flips.ledger import WHOLE, Ledger
from bddsynth.proving.flips.methods.whole import analysis_of
from bddsynth.proving.flips.question import Posed, Question
from bddsynth.proving.flips.rounds import Means, Rounds
from bddsynth.runtime import progress
from bddsynth.runtime.limits import Limits
from bddsynth.runtime.work import SECOND

_JUDGEMENT = 120 * SECOND  # the work after which what is still undecided stays so
_GRACE = 3 * SECOND  # for exact figures, once every flip-flop has its answer
_QUIET = 6 * SECOND  # without news, after which a hurried judgement ends
_SHARE = 1 / 3  # of a time limit, for one judgement

BACKSTOP = "a method was stopped by the clock or for lack of memory, so another run may decide more"


class Judgement(NamedTuple):
    failing: tuple[str, ...]  # flip-flops that are proved to miss the requirement
    undecided: tuple[str, ...]
    masked: frozenset[str]  # those of which no flip is seen at an output, where that is known
    seen: frozenset[str]  # those of which some flip is
    recovery: int | None  # the most cycles that a flip lasts; None if unbounded or not known
    is_timed: bool  # whether `recovery` is known
    is_small: bool  # BDDs could hold all the legal states
    false: tuple[str, ...] = ()  # the assertions that fail with no upset
    unproved: tuple[str, ...] = ()  # and those for which that is undecided
    backstop: bool = False


@dataclass(frozen=True)
class Judge:
    """It puts its `question` to any variant of the design."""

    question: Question
    limits: Limits = field(default_factory=Limits)

    @property
    def budget(self) -> float:
        """The work of one judgement. A time limit allows for more, or for less."""
        return 2 * SECOND * _SHARE * self.limits.timeout if self.limits.timeout else _JUDGEMENT

    def posed(self, netlist: Netlist) -> Posed:
        posed = Posed(replace(self.question, plant=netlist, is_brief=True))
        if not isinstance(posed.whole.game.fault, faults.Flips):
            raise InputError("only flips can be cured, so the disturbance must be Upsets")
        return posed

    def judge(self, netlist: Netlist, hurry: bool = False, patience: float = math.inf) -> Judgement:
        """It gives up after so much work without an answer as its `patience`; in a `hurry`, soon
        after the last one if some flip is known to fail."""
        end = time.monotonic() + _SHARE * (self.limits.timeout or math.inf)

        def enough(rounds: Rounds) -> bool:
            ledger, quiet = rounds.ledger, rounds.clock - rounds.last_news
            answers = set(map(ledger.fails, ledger.findings))
            if None not in {*answers, *ledger.assertions.values()}:
                decided.setdefault("at", rounds.clock)
                return not rounds.is_running(WHOLE) or rounds.clock - decided["at"] > _GRACE
            is_enough = (hurry and True in answers and quiet > _QUIET) or quiet > patience
            is_lost = False in ledger.assertions.values()
            return is_enough or is_lost or rounds.clock > self.budget or time.monotonic() > end

        decided: dict[str, float] = {}
        rounds = Rounds(self.posed(netlist), Means(limits=self.limits), enough)
        with progress.aside(), suppress(MemoryLimitError):
            rounds.run()
        ledger, findings = rounds.ledger, rounds.ledger.findings
        is_known, recovery = _recovery(ledger)
        return Judgement(
            tuple(name for name in findings if ledger.fails(name)),
            tuple(name for name in findings if ledger.fails(name) is None),
            frozenset(name for name, it in findings.items() if it.reaches_output is False),
            frozenset(name for name, it in findings.items() if it.reaches_output),
            recovery,
            is_known,
            "legal_states" in ledger.figures,
            tuple(label for label, holds in ledger.assertions.items() if holds is False),
            tuple(label for label, holds in ledger.assertions.items() if holds is None),
            ledger.backstop,
        )

    def radius(self, netlist: Netlist) -> Figure | None:
        posed = self.posed(netlist)
        with progress.aside():
            return figure(analysis_of(posed, posed.whole).radius())


def _recovery(ledger: Ledger) -> tuple[bool, int | None]:
    """Whether it is known how long the flips that raise no alarm can last, and how long that is.

    Where bystanders keep the state illegal, it is the time that the rest take.
    """
    posed = ledger.posed
    if not ledger.has_all_verdicts:
        return False, None
    flips = [(it.verdict, it.cycles.cycles) for it in ledger.findings.values()]
    if any(it.locks_up and it.harmful is False for it in ledger.findings.values()):
        if "legal_states" not in ledger.figures:
            return False, None
        with progress.aside():
            core = analysis_of(posed, posed.core).single.verdicts
        flips = [(it.verdict, it.cycles) for it in core.values()]
    if ("detected", None) in flips and posed.whole.game.assume_often:
        return False, None  # either all its flips are heard, or the others take any time
    cycles = [lasts for verdict, lasts in flips if (verdict, lasts) != ("detected", None)]
    return True, None if None in cycles else max(filter(None, cycles), default=0)
