"""Loading rules from text, and running a monitor over given signals."""

import bddsynth as bs
from bddsynth.model.circuit.builder import Builder
from bddsynth.proving.safety import prove
from bddsynth.runtime import work


def loaded(folder, design, rules=None, **options):
    (folder / "design.sv").write_text(design)
    if rules is None:
        return bs.load(folder / "design.sv", **{"assertions": "protocol" not in options} | options)
    (folder / "rules.sv").write_text(rules)
    return bs.load(folder / "design.sv", rules=folder / "rules.sv", **options)


def steps(monitor, letters, state=None):
    """For each letter, a set of the signals that are high: the state, and each literal's value."""
    circuit = monitor.circuit
    state = state or {latch.lit: bool(latch.init) for latch in circuit.latches}
    for letter in letters:
        inputs = {lit: name in letter for name, lit in circuit.inputs.items()}
        values = circuit.evaluate(state | inputs, range(2 * len(circuit.gates)))
        state = {latch.lit: values[latch.next] for latch in circuit.latches}
        yield state, values


def first_failures(monitor, letters):
    found = dict.fromkeys(rule.label for rule in monitor.assertions)
    for now, (_, values) in reversed(list(enumerate(steps(monitor, letters)))):
        found |= {rule.label: now for rule in monitor.assertions if values[rule.fails]}
    return found


def safety(design):
    """By label, whether the assertion's safety part holds with no upset."""
    builder = Builder(design)
    rules = design.monitor.beside(builder, design)
    whole = builder.finish(assume=rules.assume)
    answers = {"proved": True, "refuted": False, "unknown": None}
    return {
        rule.label: answers[prove(whole, rule.fails, 20 * work.SECOND, ["bdd"]).status]
        for rule in rules.assertions
    }
