"""The methods, a row for each. Their results are merged in this order."""

import math
from collections.abc import Callable, Iterable, Iterator
from importlib import import_module
from typing import Literal, NamedTuple, cast

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.netlist import TRUE
from bddsynth.model.upsets.subject import Subject
from bddsynth.model.upsets.trace import Target
from bddsynth.proving.flips.ledger import SMALL_CONES, WHOLE, Ledger
from bddsynth.proving.flips.methods import wants
from bddsynth.proving.flips.methods.turn import Turn
from bddsynth.proving.flips.news import News

Code = Callable[[Turn], Iterator[News]]

_UNROLLABLE = 15_000  # gates, up to which a sequence of inputs can be proved to synchronise


class Want(NamedTuple):
    """A circuit that a method has work on. A `detail` refines an answer that is already known."""

    subject: Subject
    is_detail: bool = False


class Method(NamedTuple):
    """`code` names a function from a `Turn` to `News`. It is imported only when it is to run, so
    that a small design need not wait for NumPy or a SAT solver to load.

    A method that runs `once` does so first, and takes no budget. One that is `lasting` keeps its
    process, and gets more work in each round. The rest take turns, and are due again at once when
    there are new lemmas of the kind that they `use`.
    """

    name: str
    code: str
    wants: Callable[[Ledger], Iterable[Want]]
    runs: Literal["in turns", "once", "lasting"] = "in turns"
    uses: Literal["homes", "fences"] | None = None

    def load(self) -> Code:
        module, _, function = self.code.partition(".")
        return cast(Code, getattr(import_module(f"{__package__}.{module}"), function))


def _always(ledger: Ledger) -> list[Want]:
    return [Want(ledger.posed.whole)]


def _given_a_stimulus(ledger: Ledger) -> list[Want]:
    return _always(ledger) * (ledger.posed.question.stimulus is not None)


def _verdicts(open_: Callable[[Ledger], object]) -> Callable[[Ledger], list[Want]]:
    """Work on the whole, as long as some lock-up is undecided, or else some verdict is `open_`."""

    def wanted(ledger: Ledger) -> list[Want]:
        if not ledger.posed.question.no_lockup:
            return []
        if wants.doubtful(ledger):
            return [Want(ledger.posed.whole)]
        return [Want(ledger.posed.whole, is_detail=True)] if open_(ledger) else []

    return wanted


def _scopes(ledger: Ledger) -> list[Want]:
    """Whether a lock-up is harmless is the same question, about the core."""
    posed = ledger.posed
    scopes = [posed.core] if posed.bystanders and posed.core.latches else []
    scopes = [*scopes, posed.whole] * posed.question.no_lockup
    return [Want(scope) for scope in scopes if ledger.unsettled(scope)]


def _control(ledger: Ledger) -> list[Want]:
    return _scopes(ledger)[:1]


def _synchronisable(ledger: Ledger) -> list[Want]:
    is_free = ledger.posed.whole.game.assume == TRUE
    return [it for it in _control(ledger) if is_free and it.subject.size <= _UNROLLABLE]


def _injectable(ledger: Ledger) -> list[Want]:
    return _scopes(ledger) or _verdicts(wants.unproved)(ledger)


def _loadable(ledger: Ledger) -> list[Want]:
    untried = any(("loading", name) not in ledger.tried for name in wants.loose(ledger))
    return _verdicts(wants.loose)(ledger) * untried


def _traceable(ledger: Ledger) -> list[Want]:
    """It decides no lock-up. A state with no past may be legal with other values of watchers."""
    whole, is_asked = ledger.posed.whole, ledger.posed.question.no_lockup
    return [Want(whole, True)] if is_asked and not whole.watchers and wants.unproved(ledger) else []


def _targets(open_: Callable[[Ledger, Subject], object]) -> Callable[[Ledger], list[Want]]:
    """Work on each circuit that is asked about, while something is `open_`."""

    def wanted(ledger: Ledger) -> list[Want]:
        subjects = (it for it in ledger.posed.asked if open_(ledger, it))
        return [Want(it, not (ledger.unseen(it) or wants.unfounded(ledger, it))) for it in subjects]

    return wanted


def _unshown(ledger: Ledger, subject: Subject) -> object:
    return ledger.unseen(subject, traces=True)


def _unshown_or_untimed(ledger: Ledger, subject: Subject) -> object:
    return _unshown(ledger, subject) or wants.untimed(ledger, subject)


def _small(ledger: Ledger, subject: Subject) -> object:
    """If the outputs depend on everything, BDDs on the whole have the same work."""
    if not subject.is_paired:  # each assertion has a cone of its own
        return _unshown(ledger, subject) or wants.unfounded(ledger, subject)
    is_whole = len(subject.latches) == len(ledger.posed.whole.latches)
    if subject.aim == "output" and is_whole and ledger.posed.compared and ledger.unseen(subject):
        return False
    open_ = _unshown if is_whole else _unshown_or_untimed
    return len(subject.latches) <= wants.SMALL and open_(ledger, subject)


def _unlocalized(ledger: Ledger, subject: Subject) -> object:
    """It waits for the proof with no upset, which tells how patient a watchdog must be."""
    own = () if subject.is_paired else ledger.unseen(subject).values()
    proved = (it for it in set[Target]().union(*own) if ledger.holds.get(it))
    return any(ledger.tried.get(("localization", it), 0) < math.inf for it in proved)


def _open_rules(ledger: Ledger) -> list[Want]:
    subjects = (it for it in ledger.posed.asked if not it.is_paired)
    return _always(ledger) * any(_small(ledger, it) for it in subjects)


def _unconfined(ledger: Ledger) -> list[Want]:
    return [Want(subject) for subject in ledger.posed.asked if ledger.unseen(subject)]


def _unexamined(ledger: Ledger) -> list[Want]:
    posed = ledger.posed
    is_asked = posed.plant.monitor is not None and not posed.question.is_brief
    return [Want(posed.whole)] * (is_asked and "vacuity" not in ledger.tried)


METHODS = (
    Method(WHOLE, "whole.whole", _always, "lasting"),
    Method("first-look", "first_look.first_look", _always, "once"),
    Method("stimulus", "first_look.stimulus", _given_a_stimulus, "lasting"),
    Method(SMALL_CONES, "cones.small_cones", _open_rules, "lasting"),
    Method("undisturbed", "cones.undisturbed", _targets(wants.unfounded)),
    Method("localization", "cones.localization", _targets(_unlocalized)),
    Method("vacuity", "vacuity.vacuity", _unexamined),
    Method("independent-parts", "parts.independent", _verdicts(wants.for_parts)),
    Method("group-simulation", "targets.groups", _targets(wants.grouped)),
    Method("homes", "parts.homes", _control),
    Method("windows", "parts.windows", _verdicts(wants.doubtful)),
    Method("wide-simulation", "targets.wide", _targets(_unshown_or_untimed)),
    Method("loading", "lockups.loading", _loadable),
    Method("confinement", "targets.confinement", _unconfined),
    Method("induction", "lockups.induction", _scopes),
    Method("closed-parts", "parts.closed", _verdicts(wants.for_parts)),
    Method("cone", "cones.cone", _targets(_small)),
    Method("bounded-search", "targets.bounded", _targets(_unshown)),
    Method("flushing", "lockups.flushing", _scopes, uses="homes"),
    Method("pdr", "targets.pdr", _targets(_unshown)),
    Method("injection", "lockups.injection", _injectable, uses="fences"),
    Method("deep-simulation", "targets.deep", _targets(_unshown)),
    Method("synchronising", "lockups.synchronising", _synchronisable),
    Method("ancestry", "lockups.ancestry", _traceable),
)

# BDDs are sure to be quick on a tiny design, so it gets just these, one after the other.
FOR_TINY = (
    Method("first-look", "first_look.estimated", _always),
    Method("stimulus", "first_look.stimulus", _given_a_stimulus),
    Method(WHOLE, "whole.with_outputs", _always),
    Method("cone", "cones.exactly", _targets(lambda *it: _unshown(*it) or wants.unfounded(*it))),
    Method("undisturbed", "cones.by_bdds", _targets(wants.unfounded)),
    Method("vacuity", "vacuity.by_bdds", _unexamined),
)


def chosen(listed: names.Names) -> list[Method]:
    """Names, also with commas between them. `no-NAME` leaves one out, by default of them all."""
    words = [word.strip() for text in names.listed(listed) for word in text.split(",")]
    known = [method.name for method in METHODS]
    for word in words:
        if word.removeprefix("no-") not in known:
            raise InputError(f"there is no method '{word}'; there are {', '.join(known)}")
    kept = [word for word in words if word in known] or known
    return [
        method
        for method in METHODS
        if (method.name in kept or method.name == "stimulus") and f"no-{method.name}" not in words
    ]
