"""A repair as a patch to the user's sources, which are read back and proved before it is given."""

from bddsynth.formats.patch.edits import Edits, NoCleanEdit
from bddsynth.formats.patch.file import Patch, read_back
from bddsynth.formats.patch.recovery import add_rules
from bddsynth.formats.patch.sources import Sources
from bddsynth.model.netlist import Netlist
from bddsynth.runtime import progress
from bddsynth.tasks.hardware.equivalence import difference
from bddsynth.tasks.hardware.unknowns import paired
from bddsynth.tasks.repair.logic import with_rules
from bddsynth.tasks.repair.proof import difference_outside
from bddsynth.tasks.repair.stages import Found, Repairer


def patch(plant: Netlist, repairer: Repairer, found: Found) -> Patch:
    sources, edits = Sources(plant), Edits()
    copied = add_rules(sources, edits, plant, found.rules)
    for rule in copied:
        if not repairer.is_idle(rule, found.parts):
            cause = f"the instances of its module need different edits: '{rule.reads[0]}' is one"
            raise NoCleanEdit(cause, *plant.sources.get(rule.reads[0], (None, None)))
    if copied:
        edits.remarks.append("Every instance of an edited module gets its rules.")
    diff = edits.diff()
    patched = paired(plant, read_back(plant, edits, sources.files))
    progress.doing("proving the patch")
    if flaw := difference_outside(plant, patched, [*found.rules, *copied]):
        raise NoCleanEdit(f"the edited sources would not equal the original: {flaw}")
    # Mostly they are the very circuit that was judged.
    if difference(with_rules(plant, found.rules), patched):
        after = repairer.requirement.judge(patched)
        if unproved := [*after.failing, *sorted({*after.undecided} - {*found.after.undecided})]:
            raise NoCleanEdit(f"the edited sources are not proved to cure '{unproved[0]}'")
    return Patch(diff, tuple(dict.fromkeys(edits.remarks)))
