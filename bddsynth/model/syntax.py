"""The syntax of Verilog expressions (IEEE 1364-2005, section 5)."""

import re
from functools import cache
from typing import NamedTuple

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from bddsynth.errors import InputError

DEEPEST = 100
WIDEST = 65536

# A run of operators of one precedence is one flat node, so only true nesting adds depth.
_GRAMMAR = r"""
?start: choice
?choice: either ("?" choice ":" choice)?
?either: both ("||" both)*
?both: or ("&&" or)*
!?or: xor ("|" xor)*
!?xor: and (("^" | "~^" | "^~") and)*
!?and: equality ("&" equality)*
!?equality: order (("==" | "!=" | "===" | "!==") order)*
!?order: shift (("<" | "<=" | ">" | ">=") shift)*
!?shift: sum (("<<" | ">>") sum)*
!?sum: product (("+" | "-") product)*
!?product: unary ("*" unary)*
!?unary: ("!" | "~" | "-" | "+" | "&" | "|" | "^" | "~&" | "~|" | "~^" | "^~") unary | primary
?primary: "(" choice ")" | number | name | concat | repeat
concat: "{" choice ("," choice)* "}"
repeat: "{" NUMBER concat "}"
number: NUMBER
name: (NAME | ESCAPED) RANGE*
NUMBER: /([0-9][0-9_]*\s*)?'[a-zA-Z]\s*[0-9a-zA-Z_?]+|[0-9][0-9_]*/
NAME: /[^\W0-9][\w$]*((\[[0-9]+\])*\.[\w$]+)*/
ESCAPED: /\\\S+/
RANGE: /\[\s*-?[0-9]{1,9}\s*(:\s*-?[0-9]{1,9}\s*)?\]/
%ignore /\s+/
"""


class Number(NamedTuple):
    value: int
    width: int
    signed: bool


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


def parse(text: str) -> Tree[Token]:
    try:
        tree = _parser().parse(text)
    except (UnexpectedCharacters, UnexpectedToken) as error:
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            raise InputError("the expression ends too soon") from None
        found = error.token if isinstance(error, UnexpectedToken) else error.char
        raise InputError(f"unexpected '{found}' at column {error.column}") from None
    level = [tree]
    for _ in range(DEEPEST):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise InputError(f"the expression is nested more than {DEEPEST} deep")
    return tree


def number(text: str) -> Number:
    size, tick, digits = re.sub(r"[\s_]", "", text.lower()).rpartition("'")
    base = {"b": 2, "o": 8, "d": 10, "h": 16}.get(digits[0], -1) if tick else 10
    try:
        value = int(digits[len(tick) :], base)
        width = int(size) if size else max(32, value.bit_length() + 1)
    except ValueError:
        raise InputError(f"{text} is not an unsigned number without x or z") from None
    if not 0 < width <= WIDEST:
        raise InputError(f"a number has 1 to {WIDEST} bits, not {width}")
    if value >> width:
        raise InputError(f"{text} does not fit in {width} bits")
    return Number(value, width, signed=not tick)
