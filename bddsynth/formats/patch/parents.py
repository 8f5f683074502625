"""A rule that is proved only for some parameters of the modules above its own.

A module cannot see those. So it gains a parameter that is false by default, and each module on the
way down sets it where its own parameters are as they were in the proof.
"""

from collections.abc import Iterator

from pyslang import syntax

from bddsynth.formats.patch.constants import parameter_tests, settable
from bddsynth.formats.patch.edits import Edits, Span
from bddsynth.formats.patch.sources import Node, Sources
from bddsynth.model import names
from bddsynth.model.netlist import Netlist

FLAG = "AS_PROVED"


def above(body: Node) -> Iterator[Node]:
    """The bodies of the instances that hold this one, up to the top."""
    while body := body.parentInstance.parentScope.containingInstance:
        yield body


def has_free_inputs(sources: Sources, netlist: Netlist, body: Node) -> bool:
    """Whether each input of an instance comes from a port of its own. The proof then covers all
    that any parent could drive it with."""
    words, prefix = names.words(netlist.signals), sources.name(body.parentInstance)
    ports = [it for it in body.portList if it.kind.name != "Port" or it.direction.name != "Out"]
    if any(it.kind.name != "Port" for it in ports):
        return False
    bits = (bit for it in ports for bit in words.get(f"{prefix}.{it.name}", ()))
    leaves = [netlist.signals[bit] & ~1 for bit in bits]
    free = {*netlist.inputs.values(), *(it.lit for it in netlist.resets)}
    return free >= {*leaves} and len({*leaves}) == len(leaves)


class Flags:
    def __init__(self, sources: Sources, edits: Edits) -> None:
        self._sources, self._edits = sources, edits
        # For each instantiation: an instance that it makes, and the ways for the flag to be set.
        self._settings: dict[Span, tuple[Node, dict[str, None]]] = {}

    def pass_down(self, body: Node) -> bool:
        """Give the flag to this instance's module, if any parameter above it can be tested."""
        if not any(parameter_tests(settable(it)) for it in above(body)):
            return False
        parent = next(above(body))
        tests = [*parameter_tests(settable(parent)), *[FLAG] * self.pass_down(parent)]
        if FLAG in self._sources.identifiers(next(iter(body))):
            raise self._sources.refusal(f"the module already has an '{FLAG}'", body.parentInstance)
        made = self._sources.span(body.parentInstance.syntax.parent)
        self._settings.setdefault(made, (body, {}))[1][" && ".join(tests)] = None
        return True

    def write(self) -> None:
        for body, ways in self._settings.values():
            self._declare(body.definition.syntax)
            self._set(body, " || ".join(ways))

    def _declare(self, module: Node) -> None:
        """It comes last, so that values which are given by position keep their meaning."""
        sources, edits, text = self._sources, self._edits, f"parameter {FLAG} = 0"
        if listed := module.header.parameters:
            comma = ", " * any(True for _ in listed.declarations)
            edits.before(sources.plain(listed.closeParen, "the parameters"), comma + text)
            return
        own = [it for it in module.members if it.kind.name == "ParameterDeclarationStatement"]
        indent = edits.indent(sources.span(module.members[0]))
        edits.lines_after(sources.span([module.header.semi, *own][-1]), [f"{text};"], indent)

    def _set(self, body: Node, value: str) -> None:
        sources, edits, setting = self._sources, self._edits, f".{FLAG}({value})"
        made = body.parentInstance.syntax.parent
        if not made.parameters:
            name = sources.plain(made.type, "the instance")
            edits.before(name._replace(start=name.end), f" #({setting})")
            return
        given = [it for it in made.parameters.parameters if isinstance(it, syntax.SyntaxNode)]
        own = (it for it in body.parameters if not it.isLocalParam)
        for it, parameter in zip(given, own, strict=False):
            if it.kind == syntax.SyntaxKind.OrderedParamAssignment:
                span = sources.span(it)
                edits.replace(span, f".{parameter.name}({edits.text(span)})")
        closing = sources.plain(made.parameters.closeParen, "the instance")
        edits.before(closing, ", " * bool(given) + setting)
