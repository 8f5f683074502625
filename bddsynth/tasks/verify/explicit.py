"""A closed loop whose figures come from the explicit engine. Its runs are still found with BDDs."""

from dataclasses import replace
from fractions import Fraction

from bddsynth.engines.bdd.reachability.closed_loop import ClosedLoop
from bddsynth.model.question.faults import Flips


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

        return None if self.game.always is None else engine.recovery(self.game)

    def spacing(self) -> int | None:
        from bddsynth.engines.explicit import engine

        return engine.spacing(replace(self.game, spacing=1, max_recovery=None))
