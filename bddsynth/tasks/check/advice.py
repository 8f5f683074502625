"""What to suggest about a finding."""

import re
from collections.abc import Iterator

from bddsynth.engines.bdd.upsets.verdicts import some
from bddsynth.model import names
from bddsynth.model.upsets.findings import Findings
from bddsynth.model.upsets.structure import members, union
from bddsynth.model.upsets.subject import register, registers
from bddsynth.model.upsets.trace import ENDURES
from bddsynth.model.upsets.waivers import by_flip_flop
from bddsynth.proving.flips.ledger import Ledger
from bddsynth.proving.flips.question import Posed

_COPY = re.compile(r"(.+?)([A-C0-3]|(?<=_)[a-c])(_i|_in|)")
_LISTED = 6  # labels in a caution


def monitors(posed: Posed, findings: Findings) -> tuple[str, ...]:
    """The registers to suggest for --monitor: they alone keep the state illegal after a flip of
    another register, and they drive nothing but outputs, bystanders and each other."""
    whole, suggested = posed.whole, dict[str, None]()
    cases = {
        (register(name), frozenset(map(register, found.stays_out)))
        for name, found in findings.items()
        if found.harmful and found.stays_out
    }
    if not cases:
        return ()
    bits, structure = registers(whole.place), whole.structure
    judged = whole.influencing([*whole.assumed, whole.alarm or 0])
    for flipped, out in sorted(cases, key=lambda case: sorted(case[1])):
        own = whole.mask(bit for name in out for bit in bits[name])
        driven = union(structure.fan_out[at] for at in members(own)) & ~own
        if flipped not in out and not own & judged and set(whole.names(driven)) <= posed.bystanders:
            suggested |= dict.fromkeys(sorted(out))
    return tuple(suggested)


def untied(posed: Posed) -> tuple[tuple[str, ...], ...]:
    """Inputs that look like three copies of one, such as `enA`, `enB` and `enC`. Unless they are
    assumed equal, the copies of the logic behind them part with no upset at all."""
    whole, groups = posed.whole, dict[tuple[str, str, int], list[str]]()
    assumed = whole.netlist.influence(whole.assumed)
    for word, bits in names.words(whole.inputs).items():
        is_free = all(whole.inputs[bit] not in assumed for bit in bits)
        if is_free and (match := _COPY.fullmatch(word)) and bits[0] not in whole.netlist.unknowns:
            groups.setdefault((match[1], match[3], len(bits)), []).append(word)
    return tuple(tuple(words) for words in groups.values() if _are_copies(words))


def _are_copies(words: list[str]) -> bool:
    marks = "".join(sorted(match[2].lower() for it in words if (match := _COPY.fullmatch(it))))
    return marks in ("abc", "012", "123")


def idle_waivers(ledger: Ledger) -> Iterator[str]:
    """A warning for each waiver that excuses nothing, and is not going to."""
    used = {
        waiver
        for name in ledger.findings
        for charge, answer in ledger.charges(name).items()
        if answer is not False
        for waiver in ledger.waivers(name, charge)
    }
    posed = ledger.posed
    known = [None, "locks_up", "slow", "dangerous", *(rule.label for rule in posed.rules)]
    for waiver in (it for it in posed.question.waivers if it not in used):
        cause = "matches no finding"
        if not by_flip_flop([waiver], posed.own):
            cause = "matches no flip-flop"
        elif waiver.finding not in known:
            cause += (
                f": '{waiver.finding}' is not locks_up, slow, dangerous or an assertion's label"
            )
        place = "{}:{}: ".format(*waiver.source) if waiver.source else ""
        yield f"{place}the waiver for '{waiver.flip_flop}' {cause}"


def vacuities(ledger: Ledger) -> Iterator[str]:
    """Where the rules ask less than they seem to."""
    idle = [it.label for it, holds in ledger.holds.items() if it.aim == "trigger" and holds]
    if ledger.holds.get(ENDURES):
        yield "no endless run meets the assumptions, so passing says little"
    elif idle:
        listed = ", ".join(idle[:_LISTED]) + f" and {len(idle) - _LISTED} more" * (
            len(idle) > _LISTED
        )
        yield f"with no upset, nothing ever triggers the assertion{'s' * (len(idle) > 1)} {listed}"
    if dead := ledger.figures.get("dead_ends"):
        yield (
            f"a flip of {some(dead)} can leave no endless run that meets the assumptions, "
            "and no liveness assertion can fail after that"
        )
