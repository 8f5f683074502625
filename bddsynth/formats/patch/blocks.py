"""The clocked block of a register, and how to add statements to a branch of it."""

import re
from collections.abc import Collection, Mapping, Sequence

import pyslang
from pyslang import ast, syntax

from bddsynth.formats.patch.edits import Edits, Span
from bddsynth.formats.patch.sources import Node, Sources, within

_MOST_INDENTED = 6  # lines; a longer statement that gains a `begin` stays where it is


class Clocked:
    """The one `always` block that assigns `variable`."""

    def __init__(self, sources: Sources, edits: Edits, variable: Node) -> None:
        self._sources, self._edits = sources, edits
        name = sources.name(variable)
        writers = dict.fromkeys(write.owner for write in sources.writes.get(variable, ()))
        owners = [owner for owner in writers if not is_initial(owner)]
        if [isinstance(owner, ast.ProceduralBlockSymbol) for owner in owners] != [True]:
            raise sources.refusal(f"'{name}' is not assigned in exactly one always block", variable)
        self.block: Node = owners[0]
        sources.plain(self.block.syntax.keyword, f"the always block of '{name}'")
        self.span = sources.span(self.block.syntax)
        timed: Node = self.block.body
        while isinstance(timed, ast.BlockStatement):
            timed = timed.body
        timing = getattr(timed, "timing", None)
        events = getattr(timing, "events", [timing])
        edges = ast.EdgeKind.PosEdge, ast.EdgeKind.NegEdge
        if any(getattr(it, "edge", None) not in edges for it in events):
            raise sources.refusal(f"'{name}' is not assigned on a clock edge", self.block)
        # What happens on a clock edge while no asynchronous reset is active.
        self.running = timed.stmt
        idle = {
            signal.symbol: -1 if event.edge == ast.EdgeKind.NegEdge else 0
            for event in events
            for signal in within(event.expr, ast.ValueExpressionBase)
        }
        for _ in events[1:]:
            branch = self._taken(self.running, idle, otherwise=False)
            if branch is None:
                raise sources.refusal(
                    f"the reset of '{name}' is not an if with an else", self.block
                )
            self.running = branch

    def past_resets(self, idle: Mapping[Node, int]) -> Node:
        """The innermost branch that is all that runs while some signals have the `idle` values."""
        statement = self.running
        while (branch := self._taken(statement, idle)) is not None:
            statement = branch
        return statement

    def delay(self, variables: Collection[Node]) -> str:
        """The longest with which the running branch assigns them, as written, and a space."""
        running, delays = self._sources.span(self.running.syntax), {"": 0.0}
        for write in (it for variable in variables for it in self._sources.writes[variable]):
            assignment = write.assignment
            if assignment.isNonBlocking and self._sources.span(assignment.syntax).is_inside(
                running
            ):
                text = self._edits.text(self.delay_of(assignment)).strip()
                amount = getattr(assignment.timingControl, "expr", None)
                value = amount and amount.eval(ast.EvalContext(self.block)).convertToReal().value
                if text.startswith(("#", "`")):
                    delays[f"{text} "] = value or 0.0
        return max(reversed(delays), key=delays.__getitem__)

    def delay_of(self, assignment: Node) -> Span:
        """All between `<=` and the value. It may be a macro that is empty here."""
        operator, value = (
            self._sources.span(assignment.syntax.operatorToken),
            assignment.syntax.right,
        )
        value = value.expr if value.kind == syntax.SyntaxKind.TimingControlExpression else value
        gap = Span(operator.file, operator.end, max(operator.end, self._sources.span(value).start))
        return (
            gap
            if re.match(r"\s*(#|`(?!if))", self._edits.text(gap))
            else gap._replace(end=gap.start)
        )

    def surround(self, statement: Node, first: Sequence[str], last: Sequence[str]) -> None:
        """Add lines at the start and the end of a branch, which gains a `begin` if it has none."""
        node, edits, span = statement.syntax, self._edits, self._sources.span
        if node.kind != syntax.SyntaxKind.SequentialBlockStatement:
            self._wrap(node, first, last)
            return
        end = self._sources.plain(node.end, "the end of the block")
        statements = [item for item in node.items if isinstance(item, syntax.StatementSyntax)]
        declarations = [item for item in node.items if not isinstance(item, syntax.StatementSyntax)]
        indent = edits.indent(end) + self.step
        if statements and not edits.lead(span(statements[0])).strip():
            indent = edits.indent(span(statements[0]))
        if first:
            edits.lines_after(
                span([node.blockName or node.begin, *declarations][-1]), first, indent
            )
        edits.lines_before(end, last, indent)

    @property
    def step(self) -> str:
        """One level of indentation, as the block has it."""
        own = self._edits.indent(self.span)
        for line in self._edits.text(self.span).split("\n")[1:]:
            indent = line[: len(line) - len(line.lstrip(" \t"))]
            if line.strip() and indent.startswith(own) and indent != own:
                return indent[len(own) :]
        return own or "    "

    def _wrap(self, node: Node, first: Sequence[str], last: Sequence[str]) -> None:
        edits, span, parent = self._edits, self._sources.span(node), node.parent
        if parent.kind == syntax.SyntaxKind.ElseClause:
            opening = self._sources.plain(parent.elseKeyword, "the else")
        else:
            opening = self._sources.span(
                getattr(parent, "closeParen", None) or parent.timingControl
            )
        outer = edits.indent(opening)
        gap = Span(span.file, opening.end, span.start)
        if not edits.lead(span).strip():
            indent = edits.indent(span)
            edits.before(gap, " begin")
            if first:
                edits.lines_after(opening, first, indent)
        else:
            text = edits.text(span)
            breaks = [span.start + at + 1 for at, char in enumerate(text) if char == "\n"]
            moves = len(breaks) < _MOST_INDENTED
            indent = outer + self.step * moves
            lines = "".join(f"{indent}{line}\n" for line in first)
            comment = edits.text(gap).rstrip()
            edits.replace(gap, f" begin{comment}\n{lines}{indent}")
            for start in breaks if moves else ():
                edits.before(span._replace(start=start), self.step)
        added = [*(indent.removeprefix(outer) + line for line in last), "end"]
        edits.lines_after(span, added, outer)

    def _taken(
        self, statement: Node, values: Mapping[Node, int], otherwise: bool | None = None
    ) -> Node | None:
        """If `statement` is one `if`, the branch that `values` select."""
        while isinstance(statement, ast.BlockStatement):
            statement = statement.body
        if not isinstance(statement, ast.ConditionalStatement):
            return None
        condition = statement.conditions[0].expr
        read = {it.symbol for it in within(condition, ast.ValueExpressionBase)} & values.keys()
        if not read:
            return None
        context = ast.EvalContext(self.block, ast.EvalFlags.IsScript)
        context.pushEmptyFrame()
        for signal in read:
            context.createLocal(
                signal, signal.type.coerceValue(pyslang.ConstantValue(values[signal]))
            )
        value = condition.eval(context)
        truth = True if value.isTrue() else False if value.isFalse() else otherwise
        return None if truth is None else statement.ifTrue if truth else statement.ifFalse


def is_initial(owner: Node) -> bool:
    return bool(getattr(owner, "procedureKind", None) == ast.ProceduralBlockKind.Initial)
