"""Objectives given as an automaton in a file."""

from bddsynth.formats.text import FilePath
from bddsynth.model import provenance
from bddsynth.model.question.objectives import Accepts


class Watch(Accepts):
    """The deterministic automaton in a HOA file accepts what the plant does.

    Each proposition is the name of a signal of the plant, or else an expression. The automaton's
    state is never upset; inflation holds it as it is, and widens the even colours or Büchi sets.
    """

    def __init__(self, path: FilePath) -> None:
        from bddsynth.formats.hoa import reader as hoa

        with provenance.reading() as self._provenance:
            automaton = hoa.read(path)
        atoms = {name: name for name in (*automaton.inputs, *automaton.controls)}
        super().__init__(automaton, atoms, inflate_atoms=False)
