"""What goes with a run, so that it can be written as a test bench."""

from dataclasses import replace

from bddsynth.model.expressions.scope import portable, several
from bddsynth.model.netlist import Lit
from bddsynth.model.run import Run, Step, Story, labelled
from bddsynth.model.verdicts import Fault
from bddsynth.proving.flips.question import Posed


def hidden(posed: Posed) -> dict[str, Lit]:
    """The monitor's latches and free inputs."""
    netlist, plant = posed.design.netlist, posed.plant
    own = {it.name: it.lit for it in netlist.latches if it.name in netlist.watchers}
    return own | {name: lit for name, lit in netlist.inputs.items() if name not in plant.signals}


class Stories:
    """It tells each run what it shows, and takes the monitor's own signals out of sight."""

    def __init__(self, posed: Posed) -> None:
        question = posed.question
        self._plant, self._hidden = posed.plant, frozenset(hidden(posed))
        musts = several(question.must)
        labels = [rule.label for rule in posed.rules][len(posed.rules) - len(musts) :]
        self._musts = dict(zip(labels, musts, strict=True))
        self._story = Story(
            "differs",
            alarm=None if question.alarm is None else portable(question.alarm),
            alarm_within=question.alarm_within or 0,
            assume=tuple(several(question.assume)),
        )

    def told(
        self, run: Run, fault: Fault, rule: str | None = None, stays_out: tuple[str, ...] = ()
    ) -> Run:
        must = self._musts.get(rule or "")
        story = replace(self._story, fault=fault, rule=rule, must=must, stays_out=stays_out)
        if run.steps and (own := self._hidden.intersection(run.steps[0].values)):
            monitor = ({name: step.values[name] for name in sorted(own)} for step in run.steps)
            story = replace(story, monitor=tuple(monitor))
            shown = ({n: v for n, v in it.values.items() if n not in own} for it in run.steps)
            run = Run(tuple(map(Step, shown, (step.upset for step in run.steps))), run.loop)
        return labelled(run, self._plant, story)
