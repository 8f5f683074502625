"""What to suggest about a lock-up."""

from bddsynth.model.upsets.findings import Findings
from bddsynth.model.upsets.structure import members, union
from bddsynth.model.upsets.subject import register, registers
from bddsynth.tasks.check.question import Posed


def monitors(posed: Posed, findings: Findings) -> tuple[str, ...]:
    """The registers that look like monitors: they alone stay out after a flip of some other
    register, and they drive nothing but outputs, bystanders and each other."""
    whole, suggested = posed.whole, dict[str, None]()
    cases = {
        (register(name), frozenset(map(register, found.stays_out)))
        for name, found in findings.items()
        if found.harmful and found.stays_out
    }
    if not cases:
        return ()
    bits, structure = registers(whole.place), whole.structure
    judged = structure.influencing([*whole.assumed, whole.alarm or 0])
    for flipped, out in sorted(cases, key=lambda case: sorted(case[1])):
        own = whole.mask(bit for name in out for bit in bits[name])
        driven = union(structure.fan_out[at] for at in members(own)) & ~own
        if flipped not in out and not own & judged and set(whole.names(driven)) <= posed.bystanders:
            suggested |= dict.fromkeys(sorted(out))
    return tuple(suggested)
