"""A Mealy machine as HOA, for Spot and other synthesis tools, and as DOT, for Graphviz."""

from collections.abc import Callable, Mapping, Sequence

from bddsynth.model.machines.diagram import Arrow, Diagram

SUFFIXES = ".hoa", ".dot"


def hoa(machine: Diagram, comment: str) -> str:
    """As ltlsynt writes a controller: each label gives the outputs for some inputs."""
    propositions = [*machine.inputs, *machine.outputs]
    driven = range(len(machine.inputs), len(propositions))
    lines = [
        "HOA: v1",
        *comments(comment.splitlines()),
        f"name: {_quoted(machine.name)}",
        f"States: {len(machine.states)}",
        "Start: 0",
        " ".join([f"AP: {len(propositions)}", *map(_quoted, propositions)]),
        " ".join(["controllable-AP:", *map(str, driven)]),
        "acc-name: all",
        "Acceptance: 0 t",
        "properties: trans-labels explicit-labels state-acc deterministic",
        "--BODY--",
    ]
    numbers = [str(number) for number in range(len(propositions))]
    for state, arrows in enumerate(machine.states):
        lines.append(f"State: {state}")
        for when, outputs, target in arrows:
            values = "".join(str(int(value)) for value in outputs.values())
            label = " | ".join(_product(cube + values, numbers, "&") or "t" for cube in when)
            lines.append(f"[{label}] {target}")
    return "\n".join([*lines, "--END--", ""])


def dot(machine: Diagram, comment: str, spoken: Callable[[Mapping[str, bool]], str]) -> str:
    """An arrow's label is `inputs / outputs`, with the outputs as `spoken` puts them."""

    def label(arrow: Arrow) -> str:
        terms = (_product(cube, machine.inputs, " & ") or "always" for cube in arrow.when)
        return f"{' | '.join(terms)} / {spoken(arrow.outputs)}"

    lines = [f"digraph {_quoted(machine.name)} {{", *comments(comment.splitlines())]
    lines += ["  rankdir=LR;", "  node [shape=circle];", "  start [shape=point];", "  start -> 0;"]
    for state, arrows in enumerate(machine.states):
        for target in dict.fromkeys(arrow.target for arrow in arrows):
            text = r"\n".join(_quoted(label(it))[1:-1] for it in arrows if it.target == target)
            lines.append(f'  {state} -> {target} [label="{text}"];')
    return "\n".join([*lines, "}", ""])


def comments(lines: Sequence[str]) -> list[str]:
    """In the syntax that both formats share. No text can end one early, or open another."""
    return [f"/* {line.replace('*/', '* /').replace('/*', '/ *')} */" for line in lines]


def _product(cube: str, names: Sequence[str], joint: str) -> str:
    literals = zip(cube, names, strict=True)
    return joint.join("!" * (bit == "0") + name for bit, name in literals if bit != "-")


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", r"\\").replace('"', r"\"") + '"'
