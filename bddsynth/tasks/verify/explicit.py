"""A closed loop whose figures come from the explicit engine. Its runs are still found with BDDs."""

from dataclasses import replace
from fractions import Fraction

from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.model.circuit.function import Function
from bddsynth.model.netlist import Lit
from bddsynth.model.question.faults import Flips
from bddsynth.model.question.timing import Timing, settle


class ExplicitLoop(ClosedLoop):
    def radius(self) -> Fraction | None:
        from bddsynth.engines.explicit import engine

        return engine.radius(replace(self.game, max_recovery=None))

    def gamma(self) -> Fraction | float:
        from bddsynth.engines.explicit import engine

        return engine.solve(replace(self.game, spacing=1, max_recovery=None)).gamma

    def wins_undisturbed(self) -> bool:
        return ExplicitLoop(replace(self.game, fault=Flips(0, ()))).radius() is not None

    def recovers(self) -> bool:
        from bddsynth.engines.explicit import engine

        return engine.recovers(replace(self.game, max_recovery=None))

    def recovery(self) -> int | None:
        from bddsynth.engines.explicit import engine

        return None if self.game.due is None else engine.recovery(self.game)

    def spacing(self) -> int | None:
        from bddsynth.engines.explicit import engine

        return engine.spacing(replace(self.game, spacing=1, max_recovery=None))

    def region(self, radius: Fraction) -> Function:
        from bddsynth.engines.explicit.game import ExplicitGame

        def won(timing: Timing) -> Function:
            return ExplicitGame(timing.put(self.game)).region(radius)

        return settle(Timing(self.game.spacing), won)[1]

    def threshold(self, predicate: Lit, radius: Fraction) -> Function:
        from bddsynth.engines.explicit.game import ExplicitGame

        return ExplicitGame(Timing().put(self.game)).threshold(predicate, radius)
