"""Recovery rules as Verilog."""

from collections.abc import Iterator, Sequence

from bddsynth.model import names
from bddsynth.model.circuit.rules import Comparison, Guard, Rule, number
from bddsynth.model.netlist import Netlist

_MOST_BINARY = 8  # digits


class Spelling:
    """With the names that reports use, and plain numbers."""

    def __init__(self, netlist: Netlist) -> None:
        self.words = names.words(netlist.signals, netlist.ascending)
        self.places = {
            bit: (word, place)
            for word, bits in self.words.items()
            for place, bit in enumerate(bits)
        }

    def register(self, word: str) -> str:
        return word

    def target(self, word: str, named: bool) -> str:
        """The register as it is assigned: a `named` constant, or a number."""
        return self.register(word)

    def constant(self, word: str, value: int) -> str | None:
        """A better way to write a value of the whole register than as a number."""
        return None

    def rule(self, rule: Rule) -> str:
        loads = self.loads(rule)
        action = loads[0] if len(loads) == 1 else f"begin {' '.join(loads)} end"
        return f"if ({' || '.join(self.terms(rule.guard))}) {action}"

    def loads(self, rule: Rule, delay: str = "") -> list[str]:
        statements = []
        for run in self._runs(list(rule.loads)):
            word, value = self.places[run[0]][0], number(rule.loads[bit] for bit in run)
            left = self._slice(run)
            if run == self.words[word]:
                left = self.target(word, self.constant(word, value) is not None)
            statements.append(f"{left} <= {delay}{self._value(run, value)};")
        return statements

    def terms(self, guard: Guard) -> list[str]:
        """The parts of an OR."""
        terms = [[text for test in term for text in self._comparisons(test)] for term in guard]
        return [
            f"({' && '.join(term)})" if term[1:] and terms[1:] else " && ".join(term)
            for term in terms
        ]

    def _comparisons(self, test: Comparison) -> Iterator[str]:
        left, width = self._joined(test.bits), len(test.bits)
        if test.other:
            yield f"{left} != {'~' * bool(test.value)}{self._joined(test.other)}"
        elif test.operator == "several":
            yield f"({left} & ({left} - {width}'d1)) != {width}'d0"
        elif test.operator == "parity":
            yield f"^{left}" if test.value else f"~^{left}"
        elif test.operator in ("<", ">"):
            yield f"{left} {test.operator} {width}'d{test.value}"
        elif test.operator == "!=" and width > 1:
            yield f"{left} != {self._value(test.bits, test.value)}"
        else:
            rest = test.value ^ (test.operator == "!=")
            for run in self._runs(test.bits):
                rest, value = divmod(rest, 1 << len(run))
                if run[1:]:
                    yield f"{self._slice(run)} == {self._value(run, value)}"
                else:
                    yield "!" * (not value) + self._slice(run)

    def _runs(self, bits: Sequence[str]) -> list[list[str]]:
        runs: list[list[str]] = []
        for bit in bits:
            word, place = self.places[bit]
            if not runs or self.places[runs[-1][-1]] != (word, place - 1):
                runs.append([])
            runs[-1].append(bit)
        return runs

    def _joined(self, bits: Sequence[str]) -> str:
        slices = [self._slice(run) for run in self._runs(bits)]
        return "{" + ", ".join(slices[::-1]) + "}" if slices[1:] else slices[0]

    def _slice(self, run: Sequence[str]) -> str:
        word = self.places[run[0]][0]
        if list(run) == self.words[word]:
            return self.register(word)
        return self.part(word, names.split(run[-1])[1], names.split(run[0])[1])

    def part(self, word: str, left: int | None, right: int | None) -> str:
        return self.register(word) + (f"[{left}]" if left == right else f"[{left}:{right}]")

    def _value(self, bits: Sequence[str], value: int) -> str:
        word, width = self.places[bits[0]][0], len(bits)
        if list(bits) == self.words[word] and (named := self.constant(word, value)):
            return named
        return f"{width}'b{value:0{width}b}" if width <= _MOST_BINARY else f"{width}'h{value:x}"
