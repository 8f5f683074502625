"""Safety games, solved by looking at as few flip-flops as will decide them."""

from bddsynth.engines.bdd.games.arena import Arena
from bddsynth.engines.bdd.library import Bdd, Manager, Var

_Path = tuple[Var, ...] | None


def safe_region(manager: Manager, arena: Arena, safe: Bdd, initial: Bdd) -> Bdd:
    """νX. force(safe ∩ into(X)), by a coarser descent; or nothing, if that lacks some `initial`.

    Hidden flip-flops are given the benefit of the doubt, so X never loses a winning state. When
    X stops shrinking and is not yet a fixed point, a few that would shrink it are revealed.
    """
    held, region, visible = arena.restricted(safe), arena.true, set[Var]()
    while initial <= (kept := held.force(held.into(region))):
        if region <= kept:
            return region
        if region <= kept.exists(kept.support - visible):
            visible.update(_fewest_hidden(manager, region - kept, visible))
        region &= kept.exists(kept.support - visible)
    return arena.false


def _fewest_hidden(manager: Manager, states: Bdd, visible: set[Var]) -> tuple[Var, ...]:
    """The hidden variables on a path to `states` that tests as few of them as any."""

    def shorter(var: Var, *paths: _Path) -> _Path:
        best = min((path for path in paths if path is not None), key=len, default=None)
        return best if best is None or var in visible else (*best, var)

    to_true_and_false: tuple[_Path, _Path] = ((), None)
    ((path, _),) = manager.fold(
        [states],
        to_true_and_false,
        lambda paths: (paths[1], paths[0]),
        lambda var, low, high: (shorter(var, low[0], high[0]), shorter(var, low[1], high[1])),
    )
    return path or ()
