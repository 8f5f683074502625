"""Edits to the staged text that keep its meaning, and steer read_slang round its faults."""

import re
from collections.abc import Collection, Iterator, Sequence

import pyslang
from pyslang import ast, syntax

from bddsynth.formats.slang import layout
from bddsynth.formats.slang.declarations import Declarations
from bddsynth.formats.slang.tree import Edit, Finding, Node, Tree

FLOATING = "bddsynth$z"  # the name of a wire that stands for z
_ANY_RESET = "bddsynth$reset"  # begins the name of one that is the OR of a block's resets

_CONSTANTS = [
    ast.ExpressionKind.IntegerLiteral,
    ast.ExpressionKind.UnbasedUnsizedIntegerLiteral,
    ast.ExpressionKind.NamedValue,
]
_MATCHES = ("CaseEquality", "CaseInequality", "WildcardEquality", "WildcardInequality")
_PRAGMA = re.compile(r"(?://|/\*)\s*(?:synopsys|synthesis|pragma)\b(.*)")
_STOPS = ("$error", "$fatal", "$finish", "$stop")
_WITH_EFFECT = ("$readmemb", "$readmemh", "$cast", "$deposit", "$sformat", "$swrite")
_DECLARATION = re.compile(
    "(Port|Data|Net|Typedef|Function|PackageImport)Declaration|ParameterDeclarationStatement"
)


def emptied(tree: Tree, module: Node) -> Iterator[Edit]:
    """Leave a module nothing but its declarations, so that nothing drives its outputs. Its memories
    go too, since each of their bits would still be a wire."""
    members, header = module.syntax.members, str(module.syntax.header)
    others = [it for it in members if _DECLARATION.fullmatch(it.kind.name)]

    def is_memory(member: Node) -> bool:
        if member.kind.name != "DataDeclaration":
            return False
        own = [it for it in member.declarators if isinstance(it, syntax.DeclaratorSyntax)]
        if not any(len(it.dimensions) for it in own):
            return False
        rest = header + "".join(str(it) for it in others if it is not member)
        return not any(re.search(rf"\b{re.escape(it.name.valueText)}\b", rest) for it in own)

    kept = [it for it in others if not is_memory(it)]
    for member in (*module.syntax.attributes, *members):
        if member not in kept:
            yield from filter(None, [tree.span(member)])


def stub(instances: Sequence[Node]) -> str:
    """A module that fits these instances. All its ports are inputs, since nothing says more."""
    widths: dict[str, int] = {}
    parameters: dict[str, None] = {}
    for instance in instances:
        pins = zip(instance.portNames, instance.portConnections, strict=True)
        for number, (name, connection) in enumerate(pins, 1):
            name = name or f"pin{number}"
            widths[name] = max(widths.get(name, 1), connection.expr.type.bitstreamWidth)
        settings = instance.syntax.parent.parameters
        given = (
            (it for it in settings.parameters if isinstance(it, syntax.SyntaxNode))
            if settings
            else ()
        )
        for number, it in enumerate(given):
            parameters[it.name.valueText if hasattr(it, "name") else f"value{number}"] = None
    ports = ", ".join(f"input wire [{width - 1}:0] \\{name} " for name, width in widths.items())
    body = "".join(f"parameter \\{name} = 0; " for name in parameters)
    return f"module \\{instances[0].definitionName} ({ports}); {body}endmodule\n"


def for_synthesis(tree: Tree) -> list[Edit]:
    """read_slang stops at most system tasks and at `<=` in an `initial` block, and it passes
    over `// synopsys full_case`."""
    edits = []

    def drop_task(statement: Node, spared: Collection[str] = ()) -> None:
        call = statement.expr
        if call.kind.name == "Call" and call.isSystemCall and call.type.isVoid:
            span = tree.span(statement.syntax)
            if span and call.subroutineName not in (*_WITH_EFFECT, *spared):
                edits.append(span._replace(text="begin end"))

    def initial_block(block: Node) -> Node:
        if not _is_initial(block):
            return ast.VisitAction.Advance
        # A design that checks its parameters and stops is still refused.
        spare_stops = {ast.StatementKind.ExpressionStatement: lambda it: drop_task(it, _STOPS)}
        block.body.visit(lookup_table=spare_stops)
        edits.extend(_blocking(tree, block.body))
        return ast.VisitAction.Skip

    def spell_pragmas(case: Node) -> None:
        first = next(iter(case.syntax.items), None)
        comments = (it.getRawText() for it in first.getFirstToken().trivia) if first else ()
        said = " ".join(_PRAGMA.findall("\n".join(comments)))
        if (promises := re.findall("full_case|parallel_case", said)) and (
            span := tree.span(case.syntax)
        ):
            edits.append(span._replace(stop=span.start, text=f"(* {', '.join(promises)} *)"))

    tree.visit(
        {
            ast.SymbolKind.ProceduralBlock: initial_block,
            ast.StatementKind.ExpressionStatement: drop_task,
            ast.StatementKind.Case: spell_pragmas,
        }
    )
    return edits


def z_as_wire(tree: Tree) -> tuple[list[Edit], Finding | None]:
    """read_slang turns most z into x. So they are replaced by a wire, which is known by its name.

    The finding is a z that cannot be replaced.
    """
    widest: dict[Edit, str] = {}
    declarations: list[Edit] = []
    stuck: list[Finding] = []
    patterns: set[Node] = set()  # where a z is a wildcard, or must stay constant

    def spare(*roots: Node) -> None:
        for root in filter(None, roots):
            root.visit(lookup_table=dict.fromkeys(_CONSTANTS, patterns.add))

    def constant(node: Node) -> Node:
        inner = node.operand if node.kind.name == "Conversion" else node
        value = node.eval(folding).value if inner.kind in _CONSTANTS else None
        if not (isinstance(value, pyslang.SVInt) and value.countZs()) or inner in patterns:
            return ast.VisitAction.Advance
        span = tree.span(inner.syntax) if inner.syntax else None
        module = inner.syntax
        while module and module.kind.name != "ModuleDeclaration":
            module = module.parent
        if span and module and (end := tree.span(module.header)):
            widest[span] = max(widest.get(span, ""), layout.digits(value), key=len)
            declarations.append(end._replace(start=end.stop, text=f" wire {FLOATING};"))
        else:
            stuck.append(Finding("a z inside a macro or a package is misread", tree.source(node)))
        return ast.VisitAction.Skip

    def select(node: Node) -> None:
        """A select from a parameter may leave its wildcards behind."""
        if node.value.kind.name == "NamedValue" and node.value.symbol.kind.name == "Parameter":
            value = node.eval(folding).value
            if isinstance(value, pyslang.SVInt) and not value.countZs():
                spare(node)

    folding = ast.EvalContext(tree.top)
    tree.visit(
        {
            ast.StatementKind.Case: lambda it: spare(*(e for i in it.items for e in i.expressions)),
            ast.ExpressionKind.ElementSelect: select,
            ast.ExpressionKind.RangeSelect: select,
            ast.ExpressionKind.Inside: lambda it: spare(*it.rangeList),
            ast.ExpressionKind.BinaryOp: lambda it: spare(it) if it.op.name in _MATCHES else None,
            ast.SymbolKind.Parameter: lambda it: spare(it.initializer),
            ast.SymbolKind.Variable: lambda it: spare(it.initializer),
            ast.SymbolKind.ProceduralBlock: lambda it: spare(_is_initial(it) and it.body),
        }
    )
    tree.visit(dict.fromkeys([ast.ExpressionKind.Conversion, *_CONSTANTS], constant))
    edits = []
    for span, digits in widest.items():
        bits = (FLOATING if digit == "z" else f"1'b{digit}" for digit in digits)
        edits.append(span._replace(text=f"{{{', '.join(bits)}}}"))
    return edits + declarations, next(iter(stuck), None)


def resets_repeated(
    tree: Tree, declared: Declarations, undriven: Collection[str]
) -> tuple[list[Edit], Finding | None]:
    """read_slang drops a bit that only an asynchronous reset assigns, and leaves it `undriven`.

    So the clocked branch gets a copy of the reset branch, whose condition never holds there.
    The finding is a block that needs this, and cannot be edited.
    """
    edits: list[Edit] = []
    stuck: list[Finding] = []

    def repeat(block: Node) -> None:
        if not (choice := _reset_test(block.body)):
            return
        reset: set[str] = set()

        def note(assignment: Node) -> None:
            reset.update(it.name for it in declared.assigned_by(assignment.left))

        choice.ifTrue.visit(lookup_table={ast.ExpressionKind.Assignment: note})
        if not (lost := sorted(reset.intersection(undriven))):
            return
        if span := tree.span(choice.ifFalse.syntax):
            test, branch = map(_one_line, (choice.conditions[0].expr.syntax, choice.ifTrue.syntax))
            copy = f"begin begin : bddsynth${span.start} if ({test}) {branch} end"
            edits.append(span._replace(stop=span.start, text=copy))
            edits.append(span._replace(start=span.stop, text=" end"))
        else:
            cause = f"some bits of '{lost[0]}' are assigned only by a reset, inside a macro"
            stuck.append(Finding(cause, tree.source(block)))

    tree.visit({ast.SymbolKind.ProceduralBlock: repeat})
    return edits, next(iter(stuck), None)


def one_reset(tree: Tree) -> list[Edit]:
    """read_slang refuses a block with a set beside a reset, but takes one asynchronous load. So
    their OR becomes that, and loads what the first of them would. `Design` parts them again."""
    edits: list[Edit] = []

    def join(block: Node) -> None:
        choice = _reset_test(block.body)
        if not choice or len(block.body.timing.events) < 3:
            return
        events = {_test(it): it for it in block.body.timing.events}
        first, tests, branches = choice, [], []
        while len(events) > 1 and choice and choice.kind.name == "Conditional" and choice.ifFalse:
            tests.append(test := _one_line(choice.conditions[0].expr.syntax))
            if not all(events.pop(_normal(it), None) for it in re.split(r"\|\|?", test)):
                return
            branches.append(f"begin {_one_line(choice.ifTrue.syntax)} end")
            choice = choice.ifFalse
            while choice.kind.name == "Block":
                choice = choice.body
        spans = [tree.span(it) for it in (block.syntax, block.body.timing.syntax, first.syntax)]
        whole, timing, start = spans
        if len(events) != 1 or not (whole and timing and start):
            return
        load, [clock] = f"{_ANY_RESET}{whole.start}", events.values()
        either = " || ".join(f"({it})" for it in tests)
        chain = "".join(f"if ({a}) {b} else " for a, b in zip(tests[:-1], branches, strict=False))
        is_alone = not hasattr(block.syntax.parent, "members")
        edits.extend(
            [
                whole._replace(
                    stop=whole.start, text=f"{'begin ' * is_alone}wire {load} = {either};"
                ),
                timing._replace(text=f"@({_one_line(clock.syntax)} or posedge {load})"),
                start._replace(
                    stop=start.start,
                    text=f"if ({load}) begin : {load}_ {chain}{branches[-1]} end else",
                ),
                whole._replace(start=whole.stop, text=" end" * is_alone),
            ]
        )

    tree.visit({ast.SymbolKind.ProceduralBlock: join})
    return edits


def _test(event: Node) -> str:
    """That the signal is as this edge leaves it."""
    return _normal("!" * (event.edge.name == "NegEdge") + _one_line(event.expr.syntax))


def _normal(test: str) -> str:
    """A test of one bit, as `a` or `!a`."""
    test = re.sub(r"[\s()]", "", test).replace("~", "!")
    if compared := re.fullmatch(r"(.*?)([=!])==?(?:1?'[bdh]?)?([01])", test):
        return "!" * ((compared[2] == "=") != (compared[3] == "1")) + compared[1]
    return test


def _blocking(tree: Tree, body: Node) -> list[Edit]:
    """Turn `<=` into `=`, which is the same if no variable that it assigns is named elsewhere."""
    assignments: list[Node] = []
    named: list[Node] = []
    kinds = ast.ExpressionKind
    body.visit(lookup_table={kinds.Assignment: assignments.append, kinds.NamedValue: named.append})
    delayed = [it for it in assignments if it.isNonBlocking]
    parts = [it.left for it in delayed]
    for part in parts:
        parts += part.operands if part.kind.name == "Concatenation" else ()
    assigned = list(filter(None, (it.getSymbolReference() for it in parts)))
    if sum(it.symbol in assigned for it in named) > len(assigned):
        return []
    spans = (tree.span(it.syntax.operatorToken) for it in delayed)
    return [span._replace(text="=") for span in spans if span]


def _is_initial(block: Node) -> bool:
    return bool(block.procedureKind.name == "Initial")


def _reset_test(body: Node) -> Node:
    """The `if` that ends a block with several edges."""
    if body.kind.name != "Timed" or body.timing.kind.name != "EventList":
        return None
    if not all(
        it.kind.name == "SignalEvent" and it.edge.name != "None_" for it in body.timing.events
    ):
        return None
    statement = body.stmt
    while statement.kind.name == "Block" or (statement.kind.name == "List" and statement.list):
        statement = statement.body if statement.kind.name == "Block" else statement.list[-1]
    return statement if statement.kind.name == "Conditional" and statement.ifFalse else None


def _one_line(node: Node) -> str:
    """The text with its macros expanded, and without comments."""
    tokens: list[str] = []
    node.visit(lambda it: None if isinstance(it, syntax.SyntaxNode) else tokens.append(it.rawText))
    return " ".join(tokens)
