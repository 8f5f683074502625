"""The syntax of Verilog expressions (IEEE 1364-2005, section 5)."""

import re
from functools import cache

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedToken

from bddsynth.errors import InputError
from bddsynth.model.netlist import Constant

DEEPEST = 100
WIDEST = 65536

_TOO_DEEP = f"the expression is nested more than {DEEPEST} deep"
_NESTING = re.compile(rf"\\\S+|[(){{}}]|([-+!~]{{{DEEPEST + 2}}})")
_BASES = {"b": 2, "o": 8, "d": 10, "h": 16}
_NUMBER = re.compile(r"([0-9]*)'(s?)(b[01]+|o[0-7]+|d[0-9]+|h[0-9a-f]+)|([0-9]+)")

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
!?shift: sum (("<<" | ">>" | "<<<" | ">>>") sum)*
!?sum: product (("+" | "-") product)*
!?product: unary (("*" | "/" | "%") unary)*
!?unary: ("!" | "~" | "-" | "+" | "&" | "|" | "^" | "~&" | "~|" | "~^" | "^~") unary | primary
?primary: "(" choice ")" | number | name | concat | repeat
concat: "{" choice ("," choice)* "}"
repeat: "{" NUMBER concat "}"
number: NUMBER
name: (NAME | ESCAPED) (RANGE | PRIME)*
NUMBER: /([0-9][0-9_]*\s*)?'[sS]?[a-zA-Z]\s*[0-9a-zA-Z_?]+|[0-9][0-9_]*/
NAME: /[^\W0-9][\w$]*((\[[0-9]+\])*\.[\w$]+)*/
PRIME: "'"
ESCAPED: /\\\S+/
RANGE: /\[\s*-?[0-9]{1,9}\s*(:\s*-?[0-9]{1,9}\s*)?\]/
%ignore /\s+/
"""


@cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


def parse(text: str) -> Tree[Token]:
    if _plainly_too_deep(text):
        raise InputError(_TOO_DEEP)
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
        raise InputError(_TOO_DEEP)
    return tree


def _plainly_too_deep(text: str) -> bool:
    """Tell from brackets and prefixes alone, to spare parsing all of a huge text."""
    depth = 0
    for mark in _NESTING.finditer(text):
        depth += (mark[0] in "({") - (mark[0] in ")}")
        if depth > DEEPEST or mark[1]:
            return True
    return False


def number(text: str) -> Constant:
    match = _NUMBER.fullmatch(re.sub(r"[\s_]", "", text.lower()))
    if not match:
        raise InputError(f"{text} is not a number, or has an x or z")
    size, sign, based, decimal = match.groups()
    try:
        value = int(based[1:], _BASES[based[0]]) if based else int(decimal)
        width = int(size) if size else max(32, value.bit_length() + (not based))
    except ValueError:
        raise InputError("a decimal number this long must be written in hexadecimal") from None
    if not 0 < width <= WIDEST:
        raise InputError(f"a number has 1 to {WIDEST} bits, not {width}")
    if value >> width:
        raise InputError(f"{text} does not fit in {width} bits")
    return Constant(value, width, signed=bool(sign or decimal))
