"""Syntax as text again, with macros expanded and each token on the line that it came from."""

import re
from collections.abc import Callable, Iterable
from pathlib import Path

from pyslang import syntax

from bddsynth.formats.rules import naming
from bddsynth.formats.rules.naming import Context, Written, unsupported
from bddsynth.formats.slang.tree import Node, Tree
from bddsynth.formats.verilog.identifiers import escaped

_PRAGMA = re.compile(r"(?://|/\*)(\s*(?:synopsys|synthesis|pragma)\b(?!.*_o(?:n|ff)\b).*?)(\*/)?")


class Printer:
    """`rewrite` sees each node first, and says whether it has printed something in its place.

    Names are printed so that they mean, at the site of their context, what they mean in its scope.
    """

    def __init__(self, tree: Tree, rewrite: Callable[[Written], bool]) -> None:
        self._manager, self._rewrite = tree.compilation.sourceManager, rewrite
        self.pieces: list[str] = []
        self._file, self._line = "", 0
        self._end: tuple[object, int] | None = None  # of the last token, in the source
        self._follows_source = True

    def write(self, text: str) -> None:
        self.pieces.append(f" {text} ")
        self._end = None

    def text(self, it: Written) -> str:
        """On one line, and not added to the pieces."""
        outer = self.pieces, self._follows_source
        self.pieces, self._follows_source, self._end = [], False, None
        try:
            self.print(it)
            return "".join(self.pieces)
        finally:
            (self.pieces, self._follows_source), self._end = outer, None

    def print(self, it: Written) -> None:
        if it.cast:
            self.write(self._cast(it.cast, self.text(it._replace(cast=None))))
        elif not self._rewrite(it) and not (it.context.scope and self._name(it)):
            self.print_all(it.node, it.context)

    def print_all(self, parts: Iterable[Node], context: Context) -> None:
        for part in parts:
            if isinstance(part, syntax.SyntaxNode):
                self.print(Written(part, context))
            elif part is not None and part.rawText:
                self._token(part, context)

    def print_verbatim(self, node: Node) -> None:
        parts: list[Node] = []
        node.visit(parts.append)
        self.print_all((it for it in parts if not isinstance(it, syntax.SyntaxNode)), Context())

    def go_to(self, token: Node) -> None:
        if not self._follows_source:
            return
        place = self._manager.getFullyExpandedLoc(token.location)
        file, line = self._manager.getFileName(place), self._manager.getLineNumber(place)
        if file != self._file or line < self._line:
            self.pieces.append(f'\n`line {line} "{Path(file).name}" 0\n')
        elif line > self._line:
            self.pieces.append("\n" * (line - self._line))
        self._file, self._line = file, line

    def _cast(self, type_: Written, value: str) -> str:
        """Only a type of one word can stand before the apostrophe."""
        words = self.text(type_).strip()
        if not (signing := getattr(type_.node, "signing", None)) and not words.endswith("]"):
            return f"{words}'({value})"
        sign = signing.rawText if signing else "unsigned"
        return f"{sign}'($bits({'logic ' * (type_.kind == 'ImplicitType')}{words})'({value}))"

    def _token(self, token: Node, context: Context) -> None:
        place, text = token.location, token.rawText
        if (place.buffer, place.offset) != self._end:
            comments = (it.getRawText() for it in token.trivia if it.kind.name.endswith("Comment"))
            pragmas = filter(None, map(_PRAGMA.fullmatch, comments))
            self.pieces += " ", *(f"/*{pragma[1]}*/ " for pragma in pragmas)
            self.go_to(token)
        self._end = place.buffer, place.offset + len(text)
        if token.kind.name == "Identifier":
            is_declared = context.renamed and token.valueText in context.renamed
            text = escaped(context.renamed[token.valueText] if is_declared else token.valueText)
        self.pieces.append(text)

    def _name(self, it: Written) -> bool:
        node, context = it.node, it.context
        if body := naming.expansion(it):
            self.write(f"({self.text(body)})")
        elif it.kind == "ScopedName":  # what follows the dot is no name of this scope
            self.print_all([node.left, node.separator], context)
            selectors = getattr(node.right, "selectors", ())
            self.print_all([node.right.getFirstToken()], Context())
            self.print_all(selectors, context)
        elif it.kind in ("IdentifierName", "IdentifierSelectName"):
            selectors = naming.nodes(getattr(node, "selectors", ()))
            is_selected = bool(selectors) or node.parent.kind.name == "ScopedName"
            if (meant := self._meaning(it, is_selected)) is None:
                return False
            self.write(meant)
            self.print_all(selectors, context)
        else:
            return False
        return True

    def _meaning(self, it: Written, is_selected: bool) -> str | None:
        """The text for a name that cannot stay as it is."""
        name, context = it.node.identifier.valueText, it.context
        if name in context.arguments:
            actual = naming.bare(context.arguments[name])
            if not is_selected:
                return f"({self.text(actual)})"
            if not actual.cast:
                return self.text(actual)
            # A cast cannot be selected from, and braces number its bits from 0.
            if not re.fullmatch(r"[^[]*\[[^[]*:0\]", naming.spelling(actual.cast.node)):
                raise unsupported(f"a select from '{name}', whose type is not [n:0],", it.node)
            return f"{{{self.text(actual)}}}"
        if context.scope is context.site or name in context.renamed:
            return None
        meant = context.scope.lookupName(escaped(name))
        if meant is None or meant.kind.name == "AssertionPort":
            return None
        if (there := context.site.lookupName(escaped(name))) and there.location == meant.location:
            return None
        if "::" not in meant.lexicalPath:
            raise unsupported(f"'{name}', which is something else where the rule stands,", it.node)
        return f"{meant.lexicalPath.partition('::')[0]}::{escaped(name)}"
