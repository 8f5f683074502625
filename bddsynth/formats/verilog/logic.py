"""Readable Verilog expressions for an and-inverter graph."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

from bddsynth.model.netlist import FALSE, TRUE, Gate, Lit

_MAX_SIGNALS = 8  # in one expression, which also bounds its depth


class _Term(NamedTuple):
    operator: str  # "&", "^" or "?"
    operands: tuple[Lit, ...]


class Logic:
    """Recovers OR, XOR and multiplexers, and folds a gate that is read once into its reader.

    `leaves` gives the Verilog for inputs and flip-flops. A gate in `named` gets that wire, and
    any other that needs a wire gets one from `fresh`.
    """

    def __init__(
        self,
        gates: Sequence[Gate | None],
        roots: Iterable[Lit],
        leaves: Mapping[Lit, str],
        named: Mapping[Lit, str],
        fresh: Callable[[str], str],
    ) -> None:
        self._gates, self._named = gates, named
        self._terms: dict[int, _Term] = {}
        self._names = {FALSE: "1'b0", TRUE: "1'b1", **leaves}
        self._wires: list[Lit] = []
        for node in self._needing_wires(roots):
            term = self._terms[node]
            as_or = term.operator == "&" and all(lit & 1 for lit in term.operands)
            lit = next((n for n in (2 * node, 2 * node + 1) if n in named), None)
            if lit is None:
                lit = 2 * node + (as_or or term.operator == "?")
            self._wires.append(lit)
            self._names[lit] = named.get(lit) or fresh(f"n{len(self._wires)}")

    def wires(self) -> Iterator[tuple[str, str]]:
        """Each wire and its expression, after those that it reads."""
        return ((self._names[lit], self._expand(lit)[1]) for lit in self._wires)

    def names(self) -> dict[str, Lit]:
        return {self._names[lit]: lit for lit in self._wires}

    def expression(self, lit: Lit) -> str:
        return self._render(lit)[1]

    def _needing_wires(self, roots: Iterable[Lit]) -> list[int]:
        uses = Counter(lit >> 1 for lit in roots)
        for node in reversed(range(len(self._gates))):
            if node in uses and (gate := self._gates[node]):
                self._terms[node] = term = self._recognize(gate)
                uses.update(lit >> 1 for lit in term.operands)
        folded: dict[int, int] = {}  # the number of signals in each gate that has no wire
        for node, term in reversed(self._terms.items()):
            parts = sorted((lit >> 1 for lit in term.operands), key=lambda n: folded.get(n, 1))
            for part in reversed(parts):
                if sum(folded.get(n, 1) for n in parts) > _MAX_SIGNALS:
                    folded.pop(part, None)
            if uses[node] == 1 and not self._is_named(2 * node):
                folded[node] = sum(folded.get(n, 1) for n in parts)
        return [node for node in reversed(self._terms) if node not in folded]

    def _is_named(self, lit: Lit) -> bool:
        return lit in self._named or lit ^ 1 in self._named

    def _recognize(self, gate: Gate) -> _Term:
        first, second = (
            self._gates[lit >> 1] if lit & 1 and not self._is_named(lit) else None for lit in gate
        )
        if first and second:
            for select, high in (first, first[::-1]):
                for other, low in (second, second[::-1]):
                    if other != select ^ 1:
                        continue
                    if high == low ^ 1:
                        return _Term("^", (select, high))
                    if select & 1:
                        return _Term("?", (other, low ^ 1, high ^ 1))
                    return _Term("?", (select, high ^ 1, low ^ 1))
        return _Term("&", gate)

    def _render(self, lit: Lit) -> tuple[str, str]:
        """The outermost binary operator, if any, and the text."""
        if lit in self._names:
            return "", self._names[lit]
        if lit ^ 1 in self._names:
            return "", "~" + self._names[lit ^ 1]
        return self._expand(lit)

    def _expand(self, lit: Lit) -> tuple[str, str]:
        operator, operands = self._terms[lit >> 1]
        inverted = lit & 1
        if operator == "?":
            select, high, low = operands
            parts = (self.operand(n) for n in (select, high ^ inverted, low ^ inverted))
            return "?", "{} ? {} : {}".format(*parts)
        if operator == "^":
            # Any inversion goes on the first operand, which is a plain name if either is.
            a, b = sorted(operands, key=lambda n: not {n, n ^ 1} & self._names.keys())
            flip = b ^ 1 in self._names or (b not in self._names and b & 1)
            operands = (a ^ flip ^ inverted, b ^ flip)
        elif inverted:
            operator, operands = "|", tuple(n ^ 1 for n in operands)
        return operator, f" {operator} ".join(self.operand(n, operator) for n in operands)

    def operand(self, lit: Lit, within: str = "") -> str:
        """The expression, in brackets unless its operator is the one that it stands `within`."""
        operator, text = self._render(lit)
        return text if operator in ("", within) else f"({text})"
