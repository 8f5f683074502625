"""A controller can be read in the user's own terms."""

import pytest

import bddsynth as bs
from models import seven_states

pytestmark = pytest.mark.filterwarnings("ignore::bddsynth.ModelWarning")


@pytest.fixture
def best():
    return bs.synthesize(**seven_states.problem())


def test_step_by_name_and_by_number(best):
    controller = best.controller
    assert controller.step("q0") == "a"
    assert controller.step({"state": "q0"}) == {"action": "a"}
    assert controller.step({"state": 0}) == {"action": 0}
    with pytest.raises(bs.InputError, match="no state named 'q9'"):
        controller.step("q9")


def test_the_table_is_the_same_strategy(best):
    table = best.controller.table()
    assert list(table) == list(seven_states.TRANSITIONS) and table["q2"] == "a"
    assert bs.verify(strategy=table, **seven_states.problem()).radius == best.radius
    assert str(table).splitlines()[1].split() == ["q0", "->", "a"]


def test_only_actions_that_a_state_has_are_named():
    rows = {"s": {"wait": "s", "go": "t"}, "t": {"on": "u"}, "u": {"back": "s", "off": "t"}}
    controller = bs.synthesize(bs.Automaton(rows), bs.Buchi("s", "t"), bs.Upsets(0)).controller
    for key, value in controller.table().items():
        state, action = (it[0] if isinstance(it, tuple) else it for it in (key, value))
        assert action in rows[state]


def test_a_table_with_inputs_and_memory_agrees_with_a_run():
    plant = bs.Circuit()
    q = plant.register("q", 2, init=1)
    plant.next(q, bs.mux(plant.control("up") ^ plant.input("swap"), q + (q < 3), q - (q > 0)))
    controller = bs.synthesize(plant, bs.Buchi(q == 0, q == 3), bs.Upsets(0)).controller
    table, run, memory = controller.table(), bs.simulate(plant, controller), 0
    assert (table.reads, table.sets) == (["q", "memory", "swap"], ["up", "next memory"])
    for state, swap, up in zip(run["q"], run["swap"], run["up"], strict=True):
        chosen, memory = table[state, memory, swap]
        assert chosen == up


def test_a_large_table_is_refused():
    plant = bs.Circuit()
    q = plant.register("q", 16)
    plant.next(q, q & plant.control("keep"))
    controller = bs.synthesize(plant, bs.Reach(q == 0)).controller
    with pytest.raises(bs.InputError, match="over 4096 rows"):
        controller.table()
    assert "gates" in controller._repr_html_()


def test_a_notebook_gets_pictures_and_names_stay_text():
    plant = bs.Automaton({"<i>": {"<b>": "end", "stay": "<i>"}})
    result = bs.synthesize(plant, bs.Reach("end"), bs.Upsets(0))
    controller = result.controller
    pages = [it._repr_html_() for it in (result, controller, bs.simulate(plant, controller))]
    assert "Layers" in pages[0] and "Closed loop" in pages[1] and "waveform" in pages[2]
    assert all("&lt;b&gt;" in page and "<i>" not in page for page in pages)
    assert "<svg" in result.layers._repr_html_() and "<td>" in controller.table()._repr_html_()
