"""From GHDL's names for what is in an instance to the user's."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

from bddsynth.formats.parameters import Shared
from bddsynth.formats.vhdl.ghdl import declarations
from bddsynth.formats.vhdl.ghdl.declarations import Node, Scalar, Type, Vector
from bddsynth.formats.vhdl.sources import Sources
from bddsynth.model.netlist import Constant

_STORAGE = ("signal", "port", "variable")
_NO_LITERAL = "(VHDL)"  # in place of a value that Verilog cannot write


@dataclass(frozen=True)
class Scope:
    node: Node | None  # None where the declarations are not known
    spell: Callable[[str, str], str]  # an identifier as the user wrote it, near a place
    prefix: str = ""

    @property
    def entity(self) -> str | None:
        children = self.node.children if self.node else ()
        return next((it.name for it in children if it.kind in ("entity", "component")), None)

    def instance(self, path: Sequence[str]) -> "Scope":
        """The architecture of the instance at `path`, or its component if it has none."""
        scope = self._enter(path)
        inner = [scope.node] if scope.node else []
        for node in inner:
            inner += [it for it in node.children if it.kind in ("component", "architecture")]
            if node.kind == "architecture":
                return replace(scope, node=node)
        return scope

    def storage(
        self, path: Sequence[str], place: str, width: int
    ) -> tuple[list[Vector], Node | None]:
        """The words of the signal or variable at `path`, and its declaration if that is known."""
        scope = self._enter(path[:-1])
        homes = [scope.node] if scope.node else []
        if scope.node and len(path) > 1 and path[-2].startswith("%"):  # in a process with no label
            homes += [it for it in scope.node.children if it.kind == "process"]
        found = [it for home in homes if (it := home.find(path[-1], _STORAGE))]
        # GHDL gives the place of the declaration, or that of a statement which assigns it.
        file, line = Sources.number(place)
        before = [it for it in found if (file, 0) < Sources.number(it.place) <= (file, line)]
        node = before[-1] if before else next((it for it in found if it.kind == "port"), None)
        name = scope.prefix + self.spell(path[-1], place)
        return self._words(name, declarations.type_of(node) if node else None, width, place), node

    def port(self, path: Sequence[str], width: int) -> list[Vector]:
        """The words of a port, or of the field of one that `path` leads to."""
        node = self.node and self.node.find(path[0], ["port"])
        kind, place = (declarations.type_of(node), node.place) if node else (None, "")
        for field in path[1:]:
            kind = kind.get(field) if isinstance(kind, dict) else None
        name = self.prefix + ".".join(self.spell(step, place) for step in path)
        return self._words(name, kind, width, place)

    def position(self, port: str) -> int:
        ports = [it.name for it in self.node.members() if it.kind == "port"] if self.node else []
        return ports.index(port) if port in ports else len(ports)

    def generics(self, given: Collection[str] = ()) -> dict[str, str]:
        """Those whose values Verilog can write too, and all that the user has `given` a value.

        If one of those were left out, a wrapper would hold the entity with its default instead.
        """
        if self.node is None:
            return {name: _NO_LITERAL for name in given if not isinstance(name, Shared)}
        changed = {name.lower(): _NO_LITERAL for name in given}
        values = {name: it or changed.get(name.lower()) for name, it in self.literals().items()}
        return {name: value for name, value in values.items() if value}

    def literals(self) -> dict[str, str | None]:
        """Each generic with its value as Verilog, if Verilog can write it."""
        nodes = [it for it in self.node.members() if it.kind == "generic"] if self.node else []
        return {self.spell(it.name, it.place): _verilog(it) for it in nodes}

    def constants(self) -> dict[str, Constant]:
        """The top's whole numbers, and each literal of an enumeration that has only one value."""
        values: dict[str, set[int]] = {}
        stack = [self.node.parent] if self.node and self.node.parent else []
        for node in stack:
            is_library = node.kind == "package" and node.name in ("standard", "textio")
            stack += [] if is_library else node.children
            if node.kind.startswith("type_e") and node.name != "std_ulogic":
                for place, literal in enumerate(node.text.strip("()").split(", ")):
                    values.setdefault(literal, set()).add(place)
        for node in self.node.members() if self.node else ():
            if node.kind in ("constant", "generic") and re.fullmatch(r"-?\d+", node.value):
                values[node.name] = {int(node.value)} if declarations.type_of(node) else set()
        return {
            self.spell(name, ""): Constant(min(own) % (1 << 32), 32, True)
            for name, own in values.items()
            if len(own) == 1 and name.isidentifier()
        }

    def _enter(self, path: Sequence[str]) -> "Scope":
        node, prefix = self.node, self.prefix
        for step in path:
            if not step.startswith("%"):
                node = node and node.find(step)
                prefix += self.spell(step, node.place if node else "") + "."
                if node and node.kind in ("if_generate", "case_generate") and node.children:
                    node = node.children[0]
            elif node and node.kind == "for_generate":
                node = _in_order(node.children)[int(step[1:]) - 1]
                prefix = f"{prefix[:-1]}[{node.children[0].value}]."
            elif not node and prefix != self.prefix:
                prefix = f"{prefix[:-1]}_{step[1:]}."
        return Scope(node, self.spell, prefix)

    def _words(self, name: str, kind: Type | None, width: int, place: str) -> list[Vector]:
        def spell(field: str) -> str:
            return self.spell(field, place)

        words = declarations.vectors(name, kind, spell) if kind else []
        if sum(len(word.bits) for word in words) == width:
            return words
        return declarations.vectors(name, Scalar(width), spell)


def _verilog(generic: Node) -> str | None:
    value = generic.value
    if generic.text.startswith("string"):
        return value if re.fullmatch(r'"[ !#-\[\]-~]*"', value) else None
    kind = declarations.type_of(generic)
    if generic.text == "character" or (isinstance(kind, Scalar) and kind.declared):
        return None  # an enumeration, even if its literals look like bits
    if bits := re.fullmatch(r"""["']([01]+)["']""", value):
        return f"{len(bits[1])}'b{bits[1]}"
    if re.fullmatch(r"-?[0-9]+", value):
        return value if kind else None  # GHDL rounds a real to print it
    return {"false": "0", "true": "1"}.get(value)


def _in_order(bodies: list[Node]) -> list[Node]:
    """Those of a generate loop, as it runs. GHDL 2 lists them from the lowest index up."""
    index = bodies[0].children[0]
    first = re.search(r"(\S+) downto ", index.text)
    return bodies[::-1] if first and first[1] != index.value else bodies
