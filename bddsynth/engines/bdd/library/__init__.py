"""Binary decision diagrams. No other package imports a BDD library."""

from bddsynth.engines.bdd.library.backend import Var
from bddsynth.engines.bdd.library.manager import Bdd, Manager, Substitution

__all__ = ["Bdd", "Manager", "Substitution", "Var"]
