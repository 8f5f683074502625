"""Verilog expressions as gates, with Verilog's rules for widths (IEEE 1364-2005, 5.4 and 5.5)."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from lark import Token, Tree

from bddsynth.errors import InputError
from bddsynth.model import names
from bddsynth.model.circuit import arithmetic
from bddsynth.model.circuit.arithmetic import Bits
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.circuit.function import PRIME, variable
from bddsynth.model.expressions import syntax
from bddsynth.model.netlist import FALSE, Lit, Netlist


class _Sized(NamedTuple):
    """A subexpression. Its context may widen it before any of its operators apply."""

    width: int
    signed: bool
    at: Callable[[int, bool], Bits]
    name: str = ""  # if it is just a signal or a word
    digits: str = ""  # if it is just a decimal number, which may be a name as well

    def alone(self) -> Bits:
        return self.at(self.width, self.signed)


def _fixed(bits: Bits, signed: bool = False) -> _Sized:
    if len(bits) > syntax.WIDEST:
        raise InputError(f"a value has at most {syntax.WIDEST} bits")
    return _Sized(len(bits), signed, partial(arithmetic.resize, bits))


def _common(parts: list[_Sized]) -> tuple[int, bool]:
    return max(part.width for part in parts), all(part.signed for part in parts)


class Elaborator:
    """It adds to `named` each word or bit that a text names."""

    def __init__(
        self, builder: Builder, signals: Mapping[str, Lit], plant: Netlist, named: set[str]
    ) -> None:
        self._builder, self._signals, self._plant, self._seen = builder, signals, plant, named
        self._words: dict[str, list[str]] = {}  # finding a word's bits reads every name

    def bits(self, text: str, least_width: int = 1) -> tuple[Bits, bool]:
        """The value, and whether it is signed."""
        value = self._visit(syntax.parse(text))
        self._refuse_name(value)
        return value.at(max(value.width, least_width), value.signed), value.signed

    def _visit(self, node: Tree[Token]) -> _Sized:
        parts: list[Any] = [self._visit(c) if isinstance(c, Tree) else c for c in node.children]
        builder = self._builder
        match node.data:
            case "number":
                value, width, signed = syntax.number(parts[0])
                digits = parts[0] if parts[0].isdigit() else ""
                return _fixed(arithmetic.constant(value, width), signed)._replace(digits=digits)
            case "name":
                return self._named(*parts)
            case "concat":
                return _fixed([bit for part in reversed(parts) for bit in part.alone()])
            case "repeat":
                times = syntax.number(parts[0]).value
                if not 0 < times * parts[1].width <= syntax.WIDEST:
                    raise InputError(f"cannot repeat a value {times} times")
                return _fixed([*parts[1].alone()] * times)
            case "either":
                return _fixed([builder.any(map(self._truth, parts))])
            case "both":
                return _fixed([builder.all(map(self._truth, parts))])
            case "choice":
                return self._choice(*parts)
            case "unary":
                return self._unary(*parts)
            case "equality" | "order":
                result: _Sized = parts[0]
                for operator, right in zip(parts[1::2], parts[2::2], strict=True):
                    result = _fixed([self._compare(result, operator, right)])
                return result
            case _:
                return self._chain(parts[::2], parts[1::2])

    def _named(self, token: Token, *suffixes: str) -> _Sized:
        word, prime = token.removeprefix("\\"), PRIME * (PRIME in suffixes)
        ranges = (part for part in suffixes if part != PRIME)
        *indices, last = ["".join(part[1:-1].split()) for part in ranges] or [""]
        word += "".join(f"[{index}]" for index in indices)
        if not (last or prime) and word in self._plant.constants and word not in self._signals:
            value, width, signed = self._plant.constants[word]
            return _fixed(arithmetic.constant(value, width), signed)
        if last in ("0", "0:0") and word in self._signals and f"{word}[0]" not in self._signals:
            bits, word = [word], ""  # a word of one bit has no index in its name
        elif ":" in last:
            bits, word = self._slice(word, last), ""
        else:
            word += f"[{int(last)}]" if last else ""
            if word not in self._words:
                self._words[word] = names.word_bits(word, self._signals, self._plant.ascending)
            bits = self._words[word]
        self._seen.update(bit + prime for bit in bits)
        lits = [variable(bit + prime, self._signals) for bit in bits]
        return _fixed(lits, word in self._plant.signed)._replace(name="" if prime else word)

    def _slice(self, word: str, bounds: str) -> list[str]:
        left, right = map(int, bounds.split(":"))
        step = -1 if word in self._plant.ascending else 1
        places = range(right, left + step, step)
        if not places:
            raise InputError(f"'{word}[{bounds}]' runs backwards; write '{word}[{right}:{left}]'")
        for place in places:
            if f"{word}[{place}]" not in self._signals:
                raise names.unknown(f"{word}[{place}]", self._signals, "signal")
        return [f"{word}[{place}]" for place in places]

    def _refuse_name(self, value: _Sized) -> None:
        if value.digits and value.digits in self._signals:
            number = value.digits
            raise InputError(
                f"'{number}' is both a number and a name; "
                f"write \\{number} for the name, or 'd{number} for the number"
            )

    def _truth(self, value: _Sized) -> Lit:
        self._refuse_name(value)
        return self._builder.any(value.alone())

    def _choice(self, condition: _Sized, high: _Sized, low: _Sized) -> _Sized:
        choose = partial(arithmetic.select, self._builder, self._truth(condition))
        return _Sized(*_common([high, low]), lambda *to: choose(high.at(*to), low.at(*to)))

    def _unary(self, operator: str, value: _Sized) -> _Sized:
        builder = self._builder
        match operator:
            case "+":
                return value._replace(name="", digits="")
            case "-":
                return self._chain([_fixed([0], signed=True), value], ["-"])
            case "~":
                return _Sized(
                    value.width, value.signed, lambda *to: arithmetic.invert(value.at(*to))
                )
            case "!":
                return _fixed([self._truth(value) ^ 1])
        reduce = {"&": builder.all, "|": builder.any, "^": builder.parity}[operator.strip("~")]
        return _fixed([reduce(value.alone()) ^ ("~" in operator)])

    def _compare(self, left: _Sized, operator: str, right: _Sized) -> Lit:
        for word, label in ((left.name, right.name), (right.name, left.name)):
            if operator[0] in "=!" and self._is_value_of(word, label):
                return self._signals[label] ^ (operator[0] == "!")
        for word, number in ((left.name, right), (right.name, left)):
            # Nothing is in doubt where a state is named by its own code.
            is_own = self._plant.states.get(number.digits) == int(number.digits or -1)
            if operator[0] in "=!" and self._is_value_of(word, number.digits) and not is_own:
                self._refuse_name(number)
        width, signed = _common([left, right])
        a, b = left.at(width, signed), right.at(width, signed)
        if operator[0] in "=!":
            return arithmetic.equal(self._builder, a, b) ^ (operator[0] == "!")
        if operator in (">", "<="):
            a, b = b, a
        return arithmetic.less(self._builder, a, b, signed) ^ ("=" in operator)

    def _is_value_of(self, word: str, label: str) -> bool:
        """In a table, the name of a state is a predicate, which `state == name` also means."""
        plant = self._plant
        if not plant.states or label not in plant.nets or label not in self._signals:
            return False
        return word == ("state" if label in plant.states else "action")

    def _chain(self, operands: list[_Sized], operators: list[str]) -> _Sized:
        shifts = operators[0][0] in "<>"

        def at(width: int, signed: bool) -> Bits:
            result = operands[0].at(width, signed)
            for operator, right in zip(operators, operands[1:], strict=True):
                other = right.alone() if shifts else right.at(width, signed)
                result = self._binary(result, operator, other, signed)
            return result

        return _Sized(*_common(operands[:1] if shifts else operands), at)

    def _binary(self, a: Bits, operator: str, b: Bits, signed: bool) -> Bits:
        builder = self._builder
        on_words: dict[str, Callable[[Builder, Bits, Bits], Bits]] = {
            "+": arithmetic.add,
            "-": arithmetic.subtract,
            "*": arithmetic.multiply,
            "<<": arithmetic.shift_left,
            "<<<": arithmetic.shift_left,
            ">>": arithmetic.shift_right,
            ">>>": partial(arithmetic.shift_right, fill=a[-1] if signed else FALSE),
        }
        if operator in on_words:
            return on_words[operator](builder, a, b)
        if operator in ("/", "%"):
            if builder.any(b) == FALSE:
                raise InputError("division by zero")
            return arithmetic.divide_or_keep(builder, a, b, signed)[operator == "%"]
        gate = {"&": builder.and_, "|": builder.or_, "^": builder.xor}[operator.strip("~")]
        return [gate(x, y) ^ ("~" in operator) for x, y in zip(a, b, strict=True)]
