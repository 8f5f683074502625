"""What is left for each kind of method to do. This is asked often, so it imports no engine."""

from bddsynth.model.upsets.findings import STUCK
from bddsynth.model.upsets.subject import Subject, registers
from bddsynth.model.upsets.trace import ALARM, Target
from bddsynth.proving.flips.ledger import Ledger

SMALL = 400  # flip-flops, beyond which BDDs on a cone are not tried
_GROUP = 8  # bits of a register that are worth flipping together


def doubtful(ledger: Ledger) -> list[str]:
    """Those that may or may not lock up, with or without the bystanders."""
    return ledger.where(lambda found: None in (found.locks_up, found.harmful))


def unproved(ledger: Ledger) -> list[str]:
    """Those that may stay illegal for ever, but have not been seen to."""
    return ledger.where(lambda found: found.verdicts - STUCK.verdicts and found.verdict is None)


def for_parts(ledger: Ledger) -> list[str]:
    """BDDs on a part give the verdicts before the runs, so a try may have ended in between."""
    is_brief = ledger.posed.question.is_brief
    unshown = ledger.where(lambda found: found.locks_up and not (found.shows_lock_up or is_brief))
    return [*doubtful(ledger), *unproved(ledger), *unshown]


def loose(ledger: Ledger) -> list[str]:
    """Those that may always land on a legal state."""
    return ledger.where(lambda found: "stays_legal" in found.verdicts and not found.verdict)


def untimed(ledger: Ledger, subject: Subject) -> list[str]:
    """Those that reach an output, and may or may not leave it wrong."""
    if subject.aim != "output" or not ledger.posed.compared or ledger.posed.question.is_brief:
        return []
    return ledger.where(lambda found: found.reaches_output and found.effect is None)


def grouped(ledger: Ledger, subject: Subject) -> dict[str, list[Target]]:
    unseen = {} if subject.aim == "live" else ledger.unseen(subject, traces=True)
    groups = (bits for bits in registers(unseen).values() if len(bits) >= _GROUP)
    return {name: unseen[name] for bits in groups for name in bits}


def unfounded(ledger: Ledger, subject: Subject) -> list[Target]:
    """What may or may not happen with no upset, or does and lacks a run that shows it."""
    if subject.aim == "dangerous":
        return [ALARM] * (ALARM not in ledger.holds)
    targets = () if subject.is_paired else subject.targets
    return [it for it in targets if not ledger.holds.get(it) and it not in ledger.runs]
