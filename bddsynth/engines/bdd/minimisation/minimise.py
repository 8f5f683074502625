"""Two-level minimisation: with BDDs, and with pyeda's Espresso too where it is installed."""

from collections.abc import Sequence
from importlib import import_module

from bddsynth.engines.bdd.library import Bdd
from bddsynth.engines.bdd.minimisation.covers import Covers, Cube, gates
from bddsynth.errors import LimitError, warn
from bddsynth.runtime import work
from bddsynth.runtime.limits import Limits

# Rows of a cube and a 0, 1 or - for each function. Rows never disagree; what none gives is open.
Pla = list[tuple[Cube, str]]
# The cubes of each function.
Sums = list[list[Cube]]

# Espresso lists what is open as cubes, and takes time quadratic in its cubes.
_ESPRESSO_ROWS = 4_000
_ESPRESSO_OPEN_CUBES = 200_000
# Those two are its budget. It counts no work, so only the clock can end a rare, long call.
_BACKSTOP = Limits(work.backstop(10 * work.SECOND))


def minimise(covers: Covers, plas: Sequence[Pla]) -> list[Sums]:
    """Minimise each of `plas`, none of which is empty. Espresso counts terms rather than gates,
    so its result is taken only where it is the smaller."""
    functions = [_functions(covers, pla) for pla in plas]
    best = list(map(covers.shared_covers, functions))
    if _has_espresso():
        suited = {at: pla for at, pla in enumerate(plas) if _suits(covers, pla, functions[at])}
        for at, sums in _espresso_apart(suited).items():
            best[at] = min(best[at], sums, key=gates)
    return best


def _has_espresso() -> bool:
    try:
        import_module("pyeda.boolalg.espresso")
    except ImportError:
        return False
    return True


def _functions(covers: Covers, pla: Pla) -> list[tuple[Bdd, Bdd]]:
    def where(place: int, value: str) -> Bdd:
        return covers.union(cube for cube, values in pla if values[place] == value)

    return [(where(place, "1"), where(place, "0")) for place in range(len(pla[0][1]))]


def _suits(covers: Covers, pla: Pla, functions: list[tuple[Bdd, Bdd]]) -> bool:
    if not pla[0][0] or len(pla) > _ESPRESSO_ROWS or not any(on for on, _ in functions):
        return False
    return sum(covers.paths(~(on | off)) for on, off in functions) <= _ESPRESSO_OPEN_CUBES


def _espresso_apart(plas: dict[int, Pla]) -> dict[int, Sums]:
    """Espresso needs a process of its own: it keeps state between calls, which sways its results,
    it exits on an error, and nothing else can stop it."""
    try:
        return _BACKSTOP.run_apart(_espresso_each, plas) if plas else {}
    except LimitError as error:
        warn(f"Espresso was stopped, as {error}; the logic is minimised with BDDs alone")
        return {}


def _espresso_each(plas: dict[int, Pla]) -> dict[int, Sums]:
    return {at: _espresso(pla) for at, pla in plas.items()}


def _espresso(pla: Pla) -> Sums:
    """Espresso ends the process if the ON and OFF sets overlap."""
    library = import_module("pyeda.boolalg.espresso")
    library.set_config(
        single_expand=False,
        remove_essential=True,
        force_irredundant=True,
        unwrap_onset=True,
        recompute_onset=False,
        use_super_gasp=False,
        skip_make_sparse=False,
    )
    in_cube, in_values = "?01-", "01-"  # the symbol for each of Espresso's numbers
    rows = [(tuple(map(in_cube.index, cube)), tuple(map(in_values.index, v))) for cube, v in pla]
    columns, count = map(len, pla[0])
    terms = sorted(library.espresso(columns, count, rows, intype=library.FTYPE | library.RTYPE))
    cubes = ["".join(in_cube[number] for number in cube) for cube, _ in terms]
    return [
        [cube for cube, (_, values) in zip(cubes, terms, strict=True) if values[place]]
        for place in range(count)
    ]
