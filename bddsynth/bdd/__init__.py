"""Binary decision diagrams. No other package imports a BDD library."""

from bddsynth.bdd.backend import Var
from bddsynth.bdd.manager import Bdd, Manager, Substitution

__all__ = ["Bdd", "Manager", "Substitution", "Var"]
