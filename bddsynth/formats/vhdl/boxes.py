"""Whether the instance of a black box says anything that one in Verilog could not."""

import re
from typing import NamedTuple

from bddsynth.formats.vhdl.scopes import Scope
from bddsynth.formats.vhdl.sources import Sources
from bddsynth.formats.vhdl.syntax import FLAGS, File
from bddsynth.model.netlist import Box

_ADVICE = "; put it inside an entity of your own, and make that the black box"


class Instance(NamedTuple):
    box: Box
    scope: Scope
    label: str
    place: str

    def checked(self, sources: Sources) -> Box:
        cause = self._obstacle(sources)
        return self.box._replace(obstacle=cause + _ADVICE) if cause else self.box

    def _obstacle(self, sources: Sources) -> str | None:
        pattern = rf"\barchitecture\s+\w+\s+of\s+{re.escape(self.box.module)}\b"
        if sum(len(re.findall(pattern, it.code, FLAGS)) for it in sources.files) > 1:
            return "its entity has several architectures, and Verilog cannot choose one"
        number, line = Sources.number(self.place)
        named, is_all = _set_by(sources.files[number], line, self.label)
        if self.scope.node is None and (named or not is_all):
            return "GHDL cannot simulate the design, so the values of its generics are not known"
        literals = self.scope.literals()
        lost = [it for it in literals if not literals[it] and (it.lower() in named or not is_all)]
        # GHDL does not list a generic that is a type, a subprogram or a package.
        lost += sorted(named - {it.lower() for it in literals})
        return f"its generic '{lost[0]}' is no whole number, bits or string" if lost else None


def _set_by(file: File, line: int, label: str) -> tuple[set[str], bool]:
    """The generics that an instance names, and whether all others keep the entity's defaults.

    They need not if some are given by position, or if a component has defaults of its own.
    """
    start = re.compile(rf"\b{re.escape(label)}\s*:", FLAGS).search(file.code, file.start_of(line))
    if not start:
        return set(), False
    tokens = file.tokens_from(start.end())
    is_entity = next(tokens).word == "entity"
    if next(it.word for it in tokens if it.word in ("generic", ";")) == ";":
        return set(), is_entity
    brackets = next(it for it in tokens if it.word == "(")
    inside = File(file.text[brackets.start + 1 : brackets.end - 1]).tokens
    items = [it.split() for it in " ".join(token.word for token in inside).split(",")]
    named = {it[0] for it in items if "=>" in it}
    return named, is_entity and all("=>" in it for it in items)
