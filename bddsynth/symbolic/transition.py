"""The transition as one relation, for the plants where that is small."""

from collections.abc import Mapping

from bddsynth.bdd import Bdd, Var
from bddsynth.symbolic.encoding import Encoding

_NODES_A_VARIABLE = 40
_MOST_SHARED_CONTROLS = 20


def small_relation(encoding: Encoding, next: Mapping[Var, Bdd], hidden: list[Var]) -> Bdd | None:
    """∃ hidden. ⋀ twin ≡ next, or None if that promises to be large."""
    return None
