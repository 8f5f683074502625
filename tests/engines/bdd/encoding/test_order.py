import pytest

from bddsynth.engines.bdd.encoding import order
from bddsynth.engines.bdd.encoding.space import Space
from bddsynth.engines.bdd.games.solver import Solver
from bddsynth.model.question.problem import pose
from benchmarks.variants import shuffled
from models import counter_bank, scrubber, token_ring

PROBLEMS = {
    "scrubber": lambda: scrubber.problem(48, rotation=21),
    "swapping scrubber": lambda: scrubber.problem(48, rotation=24),
    "token ring": lambda: token_ring.problem(40, hop=7),
    "counter bank": lambda: counter_bank.problem(8, width=6, step=3),
}
ORDERINGS = [
    order.first_order,
    order.structural_order,
    order.interleaved_order,
]


@pytest.mark.parametrize("ordering", ORDERINGS)
@pytest.mark.parametrize("name", PROBLEMS)
def test_an_order_lists_the_cone_of_influence_once(name, ordering):
    game = pose(**shuffled(PROBLEMS[name](), seed=1))
    roots = game.goal.parts
    assert sorted(ordering(game.netlist, roots)) == sorted(game.netlist.influence(roots))


@pytest.mark.parametrize("seed", [1, 2])
@pytest.mark.parametrize(
    ("name", "radius"),
    [("scrubber", 1), ("swapping scrubber", 1), ("token ring", 2), ("counter bank", 1)],
)
def test_a_shuffled_plant_needs_no_reordering(name, radius, seed):
    space = Space(pose(**shuffled(PROBLEMS[name](), seed)))
    space.manager.keep_order()
    solver = Solver(space)
    assert solver.radius() == radius
    assert solver.region(radius).size < 10 * len(space.encoding.var)
