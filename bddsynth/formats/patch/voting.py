"""Triplication, written into the user's module.

The register `q` keeps its declaration and all its readers, and becomes the vote of new copies. Its
block works out `q_load` by the statements that it had, starting from the vote, and then stores that
in every copy. So a flipped copy is put right on the next edge, even while `q` holds its value.

Where a macro writes the block, it is called once for each copy instead.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import combinations
from string import ascii_lowercase

from pyslang import ast, syntax

from bddsynth.formats.patch.blocks import Clocked, is_initial
from bddsynth.formats.patch.conditionals import (
    Chain,
    chains,
    crossing,
    described,
    merged,
    only_as_here,
)
from bddsynth.formats.patch.constants import behind, parameter_tests, untested
from bddsynth.formats.patch.edits import Edits, Span
from bddsynth.formats.patch.recovery import identifier, untyped
from bddsynth.formats.patch.sources import Node, Sources, Write, targets, within
from bddsynth.formats.patch.timing import dividers
from bddsynth.formats.verilog.blocks import KEEP_BLOCK, KEEP_REGISTER
from bddsynth.model.netlist import Netlist

_HEADER = ("condition", "initialExpr", "stopExpr", "iterationExpr")  # of a generate construct


def add_copies(
    sources: Sources, edits: Edits, netlist: Netlist, chosen: Iterable[str], count: int
) -> dict[str, list[str]]:
    """Replicate the whole variables that hold `chosen`, in every instance of their modules.

    Gives the names of the copies of each flip-flop that this protects."""
    declared = _declarations(sources, netlist, chosen)
    blocks: dict[Span, dict[Span, _Voted]] = {}
    made: dict[Node, _Voted] = {}
    for variable in sources.variables.values():
        span = sources.span(variable.syntax)
        if span in declared and variable in sources.writes:
            made[variable] = voted = _Voted(sources, edits, variable, count)
            if not _repeat_call(sources, edits, voted):
                blocks.setdefault(voted.clocked.span, {})[span] = voted
    for group in blocks.values():
        _rewrite(sources, edits, list(group.values()))
    copies = {}
    for bit in netlist.flip_flops:
        variable, selectors = sources.holder(bit) or (None, "")
        if variable is not None and variable in made:
            scope = bit[: len(bit) - len(selectors) - len(variable.name)]
            copies[bit] = [scope + copy + selectors for copy in made[variable].copies]
    return copies


def _declarations(sources: Sources, netlist: Netlist, chosen: Iterable[str]) -> set[Span]:
    """Those of the chosen variables, and of the others that must be replicated with them."""
    holders = {bit: found[0] for bit in netlist.flip_flops if (found := sources.holder(bit))}
    todo = list(dict.fromkeys(sources.variable(bit)[0] for bit in chosen))
    declared: set[Span] = set()
    while todo:
        declared |= {sources.span(variable.syntax) for variable in todo}
        # Those assigned in one statement go together.
        writes = [it for variable in todo for it in sources.writes.get(variable, ())]
        running = (it.assignment.left for it in writes if not is_initial(it.owner))
        more = [name.symbol for left in running for name in targets(left)]
        spans = {it: sources.span(it.syntax) for it in {*holders.values()}}
        voted = {bit for bit, it in holders.items() if spans[it] in declared}
        more += (sources.variable(bit)[0] for bit in dividers(netlist, voted))
        todo = [it for it in dict.fromkeys(more) if sources.span(it.syntax) not in declared]
    return declared


class _Voted:
    def __init__(self, sources: Sources, edits: Edits, variable: Node, count: int) -> None:
        self.variable, self._sources, self._edits = variable, sources, edits
        self.name = identifier(variable)
        sources.plain(variable.syntax.name, f"the declaration of '{variable.name}'")
        if self.name != variable.name or count > len(ascii_lowercase):
            raise sources.refusal(f"the copies of '{variable.name}' have no plain names", variable)
        taken = sources.identifiers(variable)
        stem = variable.name + "_"
        suffixes = [*ascii_lowercase[:count], "load", "at"]
        while not taken.isdisjoint(stem + suffix for suffix in suffixes):
            stem += "tmr_"
        *self.copies, self.load, self._index = (stem + suffix for suffix in suffixes)
        self._dimensions = "".join(self._text(it) for it in variable.syntax.dimensions)
        if len(variable.syntax.dimensions) > 1:
            raise sources.refusal(f"'{variable.name}' is an array of arrays", variable)

    @cached_property
    def clocked(self) -> Clocked:
        return Clocked(self._sources, self._edits, self.variable)

    def declarations(self) -> Iterator[str]:
        """The last is that of `load`."""
        kind, initializer = self._type(), self.variable.syntax.initializer
        start = f" = {self._text(initializer.expr)}" if initializer else ""
        yield f"// {self.name} is the vote of these copies. The attributes keep them apart."
        words = "(* mem2reg *) " * bool(self._dimensions)  # flip-flops, and no RAM
        yield words + KEEP_REGISTER
        yield f"{kind} {', '.join(copy + self._dimensions + start for copy in self.copies)};"
        yield f"{words}{kind} {self.load}{self._dimensions};"

    def vote(self) -> str:
        groups = combinations(self.copies, len(self.copies) // 2 + 1)
        at = "[@]" * bool(self._dimensions)
        value = " | ".join(f"({' & '.join(copy + at for copy in group)})" for group in groups)
        kind = self.variable.type
        target = untyped(self.name + at, kind.arrayElementType if at else kind)
        return f"always @* {self._each(f'{target} = {value};', 'vote')}"

    def fetch(self) -> str:
        at = "[@]" * bool(self._dimensions)
        return self._each(f"{self.load}{at} = {self.name}{at};", "fetch")

    def store(self) -> list[str]:
        at = "[@]" * bool(self._dimensions)
        delay = self.clocked.delay([self.variable])
        stores = [f"{copy}{at} <= {delay}{self.load}{at};" for copy in self.copies]
        return [self._each(f"begin {' '.join(stores)} end", "store")] if at else stores

    def _each(self, statement: str, label: str) -> str:
        """`statement` for each word of an array, with its index in place of `@`."""
        if not self._dimensions:
            return statement
        selector = self.variable.syntax.dimensions[0].specifier.selector
        if hasattr(selector, "left"):
            low, high = (f"({self._text(it)})" for it in (selector.left, selector.right))
            if not re.fullmatch(r"(\(\s*\d+\s*\)){2}", low + high):  # a parameter may turn it round
                low, high = (f"({low} {it} {high} ? {low} : {high})" for it in "<>")
            elif self.variable.type.fixedRange.isDescending:
                low, high = high, low
        else:
            low, high = "0", f"({self._text(selector.expr)}) - 1"
        at = self._index
        loop = f"for ({at} = {low}; {at} <= {high}; {at} = {at} + 1) {statement.replace('@', at)}"
        return f"begin : {at}_{label} integer {at}; {loop} end"

    def _type(self) -> str:
        node = self.variable.declaredType.typeSyntax
        if node.kind in (syntax.SyntaxKind.EnumType, syntax.SyntaxKind.ImplicitType):
            return f"logic [$bits({self.name})-1:0]"
        if node.kind in (syntax.SyntaxKind.StructType, syntax.SyntaxKind.UnionType):
            raise self._sources.refusal(f"the type of '{self.name}' has no name", self.variable)
        return " ".join(self._text(node).split())

    def _text(self, node: Node) -> str:
        return self._edits.text(self._sources.span(node))


def _repeat_call(sources: Sources, edits: Edits, voted: _Voted) -> bool:
    """If a macro such as `FF(q, d) is all that assigns the register, and it does nothing else."""
    variable, owners = voted.variable, {it.owner for it in sources.writes[voted.variable]}
    block = owners.pop()
    call = sources.span(block.syntax)
    text = edits.text(call)
    argument = list(re.finditer(rf"(?<=[(,])\s*({re.escape(voted.name)})\s*(?=[,)])", text))
    if owners or variable in sources.dormant or not text.startswith("`") or len(argument) != 1:
        return False
    siblings = getattr(block.syntax.parent, "members", ())
    assigned = (targets(it.left) for it in within(block, ast.AssignmentExpression))
    module = block.parentScope.containingInstance.definition.syntax
    home = sources.span(variable.syntax.parent)
    if (
        [sources.span(it) for it in siblings].count(call) != 1
        or any(name.symbol != variable for names in assigned for name in names)
        or any(
            not chain.holds(call)
            and (home.is_inside(chain.span) or voted.name in chain.names(True))
            for chain in chains(sources, edits, module)
        )
    ):
        return False
    if any(it.ifFalse is None for it in within(block, ast.ConditionalStatement)):
        cause = f"the macro may leave '{voted.name}' as it is, so a flipped copy could stay wrong"
        raise sources.refusal(f"{cause}; use -o", block)
    _declare(sources, edits, voted, list(voted.declarations())[:-1])
    start, end = argument[0].span(1)
    calls = (f"{KEEP_BLOCK} {text[:start]}{copy}{text[end:]}" for copy in voted.copies)
    edits.replace(call, f"\n{edits.indent(call)}".join([voted.vote(), *calls]))
    return True


def _rewrite(sources: Sources, edits: Edits, group: Sequence[_Voted]) -> None:
    """The registers of one block."""
    clocked = group[0].clocked
    running = sources.span(clocked.running.syntax)
    repeated: dict[Span, list[tuple[Span, _Voted]]] = {}
    for voted in group:
        _declare(sources, edits, voted, list(voted.declarations()))
        for write in sources.writes[voted.variable]:
            span = sources.span(write.assignment.syntax)
            if span.is_inside(running):
                _make_blocking(sources, edits, write, voted)
            else:  # an asynchronous reset or an initial value goes to each copy
                statement = sources.span(write.assignment.syntax.parent)
                repeated.setdefault(statement, []).append((sources.identifier(write.name), voted))
    for statement, names in repeated.items():
        copies = [_renamed(edits, statement, names, it) for it in range(len(group[0].copies))]
        kept = [] if statement.is_inside(clocked.span) else [edits.text(statement)]
        edits.replace(statement, f"begin {' '.join(kept + copies)} end")
    indent = edits.indent(clocked.span)
    # The block may be all that a generate branch has.
    is_alone = not hasattr(clocked.block.syntax.parent, "members")
    votes = [*["begin"] * is_alone, *(voted.vote() for voted in group)]
    edits.lines_before(clocked.span, votes, indent)
    edits.before(clocked.span, f"{KEEP_BLOCK} ")
    stores = [line for voted in group for line in voted.store()]
    clocked.surround(clocked.running, [voted.fetch() for voted in group], stores)
    if is_alone:
        edits.lines_after(clocked.span, ["end  // of the generate branch"], indent)
    setting = [
        *_for_these_parameters(sources, edits, group),
        *_for_these_macros(sources, edits, group),
    ]
    if setting:
        edits.remarks.append(
            f"{', '.join(it.variable.name for it in group)} is replicated only with "
            f"{', '.join(setting)}. With other values it is as it was."
        )


def _for_these_parameters(sources: Sources, edits: Edits, group: Sequence[_Voted]) -> list[str]:
    """A block stores all of its register, so it must be the only one that assigns it. Where other
    parameters would add one, the edit holds only for those that were proved."""
    block, headers = group[0].clocked.block, []
    ours = _enclosing(block.syntax)
    for voted in group:
        home = _enclosing(voted.variable.syntax)
        loops = (it for it in ours if it.kind.name == "LoopGenerate" and it not in home)
        headers += [(it, block.parentScope) for it in loops]
        for write in sources.dormant.get(voted.variable, ()):
            theirs = _enclosing(write.owner.syntax)
            shared = next((it for it in theirs if it in ours), None)
            is_instead = shared and shared.kind.name in ("IfGenerate", "CaseGenerate")
            if not is_instead and not is_initial(write.owner):
                headers += [(it, write.owner.parentScope) for it in theirs if it not in ours]
    parts = [(getattr(it, name, None), scope) for it, scope in headers for name in _HEADER]
    own = block.parentScope.containingInstance.parameters
    parameters = dict.fromkeys(it for part in parts for it in behind(*part) if it in own)
    if names := untested(parameters):
        cause = f"with another {names[0]}, more blocks may assign '{group[0].variable.name}'"
        raise sources.refusal(cause, block)
    if tests := parameter_tests(parameters):
        is_inside = any("Generate" in it.kind.name for it in ours)
        opening = [f"{'generate ' * (not is_inside)}if ({' && '.join(tests)}) begin"]
        closing = [f"end{' endgenerate' * (not is_inside)}"]
        edits.alternative(group[0].clocked.span, opening, "end else begin", closing)
    return tests


def _for_these_macros(sources: Sources, edits: Edits, group: Sequence[_Voted]) -> list[str]:
    """Text that an `ifdef` hides is not edited. If it has a say in these registers, the edit holds
    only for the macros that were proved."""
    clocked = group[0].clocked
    found = chains(sources, edits, clocked.block.parentScope.containingInstance.definition.syntax)
    cutting = crossing(found, edits, clocked.span, sources.span(clocked.running.syntax))
    names = {voted.name for voted in group}
    homes = [sources.span(voted.variable.syntax.parent) for voted in group]
    writes = (it.assignment for voted in group for it in sources.writes[voted.variable])
    reads_matter = not all(
        it.isNonBlocking for it in writes if sources.span(it.syntax).is_inside(clocked.span)
    )

    def has_a_say(chain: Chain) -> bool:
        if reads_matter and chain.span.is_inside(clocked.span):
            return not names.isdisjoint(re.findall(r"[\w$]+", " ".join(chain.texts)))
        declares = any(it.is_inside(chain.span) or chain.span.is_inside(it) for it in homes)
        return not chain.holds(clocked.span) and (declares or bool(names & chain.names(True)))

    if macros := merged([*cutting, *filter(has_a_say, found)]):
        only_as_here(edits, clocked.span, cutting, macros)
    return described(macros)


def _enclosing(node: Node) -> list[Node]:
    """The syntax round `node`, from the inside out."""
    found = []
    while node := node.parent:
        found.append(node)
    return found


def _declare(sources: Sources, edits: Edits, voted: _Voted, lines: Sequence[str]) -> None:
    declaration = voted.variable.syntax.parent
    if declaration.kind == syntax.SyntaxKind.ImplicitAnsiPort:
        module = declaration.parent.parent.parent
        after = sources.span(module.header.semi)
        indent = edits.indent(sources.span(module.members[0]))
    else:
        after = sources.span(declaration)
        indent = edits.indent(after)
    edits.lines_after(after, lines, indent)


def _make_blocking(sources: Sources, edits: Edits, write: Write, voted: _Voted) -> None:
    assignment = write.assignment
    edits.replace(sources.identifier(write.name), voted.load)
    if not assignment.isNonBlocking:  # what follows in the block reads the new value
        for name in within(voted.clocked.running, ast.NamedValueExpression):
            if name.symbol == voted.variable:
                edits.replace(sources.identifier(name), voted.load)
        return
    operator = sources.plain(assignment.syntax.operatorToken, "the assignment")
    delay = voted.clocked.delay_of(assignment)  # which the copies now have
    edits.replace(operator._replace(end=delay.end), "= " if delay.end > delay.start else "=")


def _renamed(edits: Edits, statement: Span, names: Sequence[tuple[Span, _Voted]], copy: int) -> str:
    text, done = "", statement.start
    for span, voted in sorted(names, key=lambda name: name[0]):
        text += edits.text(Span(span.file, done, span.start)) + voted.copies[copy]
        done = span.end
    return text + edits.text(statement._replace(start=done))
