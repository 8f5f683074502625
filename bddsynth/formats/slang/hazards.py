"""The constructs that one of Yosys's two front ends is known to misread.

Each was found by comparing with Icarus Verilog. The tests here are wider than the faults.
read_verilog has so many that it is trusted only with the words on a list, which are those that
the random modules in the tests try on it.
"""

import re
from collections.abc import Collection

from pyslang import ast, parsing

from bddsynth.formats.slang.tree import Finding, Node, Tree

_SELECTS = ("ElementSelect", "RangeSelect", "MemberAccess")
TRUSTED = frozenset(
    """module endmodule input output inout parameter localparam defparam generate endgenerate genvar
    wire tri supply0 supply1 reg logic integer signed assign initial always always_ff always_comb
    posedge negedge begin end if else for case casex casez default endcase function endfunction task
    endtask automatic and nand or nor xor xnor not buf bufif0 bufif1 specify specparam endspecify
    $signed $unsigned $clog2 $readmemb $readmemh $display $write $finish $stop""".split()  # noqa: SIM905
)
_NO_LOGIC = re.compile(
    r"assert|assume|cover|restrict|property|\$(f(display|write|flush)|error|time)"
)
_UNTRUSTED = re.compile(r"Apostrophe\w*|DoubleColon|\w+Question|RealLiteral")  # kinds of sign


def has_signed_address(tree: Tree) -> bool:
    """read_slang takes the index of a memory as unsigned, so it must be told to infer none."""
    found: list[Node] = []

    def select(node: Node) -> None:
        if node.value.type.isUnpackedArray and _may_wrap(node):
            found.append(node)

    tree.visit({ast.ExpressionKind.ElementSelect: select})
    return bool(found)


def in_both(tree: Tree) -> Finding | None:
    """Whatever needs signals of several strengths, which read_slang takes for plain drivers. And
    slang itself numbers an element of a signed array from [n:0], however that is declared."""
    found: list[Finding] = []

    def report(what: str, node: Node) -> None:
        cause = f"{what} is not supported: describe the cell with `always` and `assign`"
        found.append(Finding(cause, tree.source(node)))

    def gate(node: Node) -> None:
        primitive = node.primitiveType
        if primitive.primitiveKind.name == "UserDefined":
            report(f"the user-defined primitive '{primitive.name}'", node)
        elif "pull" in primitive.name or "tran" in primitive.name:
            report(f"the switch-level primitive '{primitive.name}'", node)
        else:
            driver(node)

    def driver(node: Node) -> None:
        strength = getattr(node.syntax and node.syntax.parent, "strength", None)
        if strength and str(strength).count("strong") < 2:
            report("a drive strength", node)

    def net(node: Node) -> None:
        if node.netType.name in ("trireg", "tri0", "tri1"):
            report(f"the switch-level net '{node.name}', a {node.netType.name},", node)
        driver(node)

    def select(node: Node) -> None:
        element = node.value
        if element.kind.name == "ElementSelect" and element.value.type.isPackedArray:
            declared = element.value.type.arrayElementType
            if _bounds(declared) != _bounds(element.type):
                cause = "slang misplaces this select, since the array is signed and its inner range"
                cause += " is not [n:0]: renumber that, or give the element a type with `typedef`"
                found.append(Finding(cause, tree.source(node)))

    tree.visit(
        {
            ast.ExpressionKind.ElementSelect: select,
            ast.ExpressionKind.RangeSelect: select,
            ast.SymbolKind.PrimitiveInstance: gate,
            ast.SymbolKind.ContinuousAssign: driver,
            ast.SymbolKind.Net: net,
            ast.StatementKind.ProceduralAssign: lambda it: report("force or assign in a block", it),
        }
    )
    return next(iter(found), None)


def in_read_verilog(tree: Tree, memories: Collection[str]) -> Finding | None:
    """`memories` holds the places of the arrays that Yosys did not split into registers."""
    guard = _Guard(tree, memories)
    return next(iter([*_unlisted(tree), *guard.found]), None)


def _unlisted(tree: Tree) -> list[Finding]:
    """It goes by the words, so that it also serves where slang cannot type the text."""
    used: set[Node] = set()
    tree.visit({ast.SymbolKind.InstanceBody: lambda it: used.add(it.definition.syntax)})
    roots = [it.root for it in tree.compilation.getSyntaxTrees()] if tree.syntax_error else used
    found: list[Finding] = []

    def word(token: Node) -> None:
        kind, text = token.kind.name, token.rawText if isinstance(token, parsing.Token) else ""
        is_word = kind.endswith(("Keyword", "SystemIdentifier"))
        is_unlisted = is_word and text not in TRUSTED and not _NO_LOGIC.fullmatch(text)
        if text and (is_unlisted or _UNTRUSTED.fullmatch(kind)):
            found.append(Finding(f"much that is written with '{text}'", tree.source(token)))

    for root in roots:
        root.visit(word)
    return sorted(found, key=lambda it: (len(it.source), it.source))


class _Guard:
    def __init__(self, tree: Tree, memories: Collection[str]) -> None:
        self.found: list[Finding] = []
        self._tree, self._memories = tree, memories
        self._counters: set[Node] = set()  # of loops, which are unrolled
        self._loads: list[Node] = []  # the initial blocks that read a file
        tree.visit({ast.StatementKind.ForLoop: self._loop})
        tree.visit(
            {
                ast.ExpressionKind.Assignment: self._assignment,
                ast.ExpressionKind.ElementSelect: self._element,
                ast.ExpressionKind.RangeSelect: self._range,
                ast.ExpressionKind.BinaryOp: self._operator,
                ast.StatementKind.Case: self._case,
                ast.SymbolKind.Subroutine: self._function,
                ast.SymbolKind.Variable: self._declaration,
                ast.SymbolKind.Net: self._declaration,
                ast.SymbolKind.ProceduralBlock: self._start,
            }
        )
        for block in self._loads:
            if re.search(r"\]\s*<?=", str(block.syntax)):
                self._report("a $readmem beside other initial values", block)

    def _report(self, cause: str, node: Node) -> None:
        self.found.append(Finding(cause, self._tree.source(node)))

    def _loop(self, loop: Node) -> None:
        starts = (it.left for it in loop.initializers if it.kind.name == "Assignment")
        self._counters.update(loop.loopVars, (it.getSymbolReference() for it in starts))

    def _varies(self, expression: Node) -> bool:
        symbols: list[Node] = []
        note = lambda it: symbols.append(it.symbol)  # noqa: E731
        kinds = ast.ExpressionKind
        expression.visit(lookup_table={kinds.NamedValue: note, kinds.HierarchicalValue: note})
        signals = (it for it in symbols if it.kind.name not in ("Parameter", "EnumValue"))
        return any(it not in self._counters for it in signals)

    def _assignment(self, assignment: Node) -> None:
        left, value = assignment.left, _unconverted(assignment.right)
        for part in left.operands if left.kind.name == "Concatenation" else [left]:
            if (
                part is not left
                and part.kind.name != "NamedValue"
                and self._has_moving_select(part)
            ):
                self._report("a computed select in a concatenation that is assigned", part)
            if part.kind.name in ("ElementSelect", "RangeSelect") and part.value.type.isIntegral:
                self._write(part, value)

    def _has_moving_select(self, target: Node) -> bool:
        indices: list[Node] = []
        table = {
            ast.ExpressionKind.ElementSelect: lambda it: indices.append(it.selector),
            ast.ExpressionKind.RangeSelect: lambda it: indices.append(it.left),
        }
        target.visit(lookup_table=table)
        return any(map(self._varies, indices))

    def _declaration(self, symbol: Node) -> None:
        word = symbol.type.arrayElementType if symbol.type.isUnpackedArray else symbol.type
        if word.isUnpackedArray or (word.isPackedArray and word.fixedRange.width != word.bitWidth):
            self._report("an array of more than one dimension", symbol)

    def _start(self, block: Node) -> None:
        if block.procedureKind.name == "Initial" and "$readmem" in str(block.syntax):
            self._loads.append(block)

    def _write(self, select: Node, value: Node) -> None:
        word, is_range = select.value, select.kind.name == "RangeSelect"
        index, declared = select.left if is_range else select.selector, word.type.fixedRange
        in_array = word.kind.name == "ElementSelect" and not word.value.type.isIntegral
        if in_array and not declared.isDescending:
            self._report("a write to part of an array's word whose range ascends", select)
        if (in_array or self._varies(index)) and not _is_plain(value):
            self._report("a computed value that is written to a computed select", select)
        if is_range and self._varies(index):
            downward = select.selectionKind.name == "IndexedDown"
            if downward or index.type.isSigned or declared.right != 0:
                self._report("a write to a part-select that may start below its range", select)

    def _element(self, select: Node) -> None:
        if not select.value.type.isUnpackedArray:
            return
        if _may_wrap(select):
            self._report("a signed index into an array", select)
        array = select.value.getSymbolReference()
        declared, index = select.value.type.fixedRange, select.selector
        exact = declared.lower == 0 and declared.width >> index.type.bitWidth
        is_memory = array is not None and self._tree.source(array) in self._memories
        if self._varies(index) and not exact and not (is_memory and select.type.isIntegral):
            self._report("an index that may lie outside an array of registers", select)

    def _range(self, select: Node) -> None:
        if select.selectionKind.name != "Simple" and select.value.type.fixedRange.lower < 0:
            self._report("a computed part-select of a range with negative bounds", select)

    def _operator(self, operation: Node) -> None:
        if operation.op.name == "Power" and operation.left.type.isSigned:
            is_two = str(_unconverted(operation.left).syntax).strip() == "2"
            if self._varies(operation.right) and not is_two:
                self._report("a power of a signed number", operation)

    def _case(self, case: Node) -> None:
        if case.condition.name != "Normal" and not self._varies(case.expr):
            self._report("wildcards that are matched with a constant", case)
        if case.defaultCase and case.syntax.items[-1].kind.name != "DefaultCaseItem":
            case.visit(lookup_table={ast.ExpressionKind.Assignment: self._after_default})
        for label in (it for item in case.items for it in item.expressions):
            if label.kind.name == "UnaryOp" and label.op.name in ("Minus", "BitwiseNot"):
                self._report("a label of a case that depends on its width", label)

    def _after_default(self, assignment: Node) -> None:
        target = assignment.left.getSymbolReference()
        if target and target.type.isUnpackedArray:
            self._report("a write to an array in a case whose default is not last", assignment)

    def _function(self, function: Node) -> None:
        def case(it: Node) -> None:
            if it.condition.name != "Normal":
                self._report("wildcards in a function", it)

        function.visit(lookup_table={ast.StatementKind.Case: case})


def _bounds(type_: Node) -> list[str]:
    inner = _bounds(type_.arrayElementType) if type_.isPackedArray else None
    return [] if inner is None else [str(type_.fixedRange), *inner]


def _may_wrap(select: Node) -> bool:
    """Whether a negative index, read as unsigned, or a negative bound could name a word."""
    declared, index = select.value.type.fixedRange, select.selector.type
    return bool(declared.lower < 0 or (index.isSigned and declared.upper >> index.bitWidth - 1))


def _unconverted(expression: Node) -> Node:
    while expression.kind.name == "Conversion" and expression.isImplicit:
        expression = expression.operand
    return expression


def _is_plain(value: Node) -> bool:
    """Whether extending it with zeros gives the right value at any width."""
    if value.kind.name == "IntegerLiteral":
        return not value.value.isNegative()
    kinds = ("NamedValue", "Concatenation", "Replication", *_SELECTS)
    return value.kind.name in kinds and not value.type.isSigned
