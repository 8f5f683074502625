"""Random SystemVerilog properties, and what they mean, straight from IEEE 1800 annex F.

A word is a prefix and a loop of letters. A letter is the set of signals that are high, or TOP or
BOTTOM, which meet every Boolean and none. Nothing here is shared with the compiler.
"""

from functools import cache

SIGNALS = "abc"
TOP, BOTTOM = "top", "bottom"
BOOLEANS = ["a", "b", "c", "!a", "!b", "a && b", "b || c", "!a || c", "1"]
_HORIZON = 40  # longer than the shortest match of any sequence below, on any word below


def _range(chance, least=0):
    low = chance.choice([least, least, 1, 2, 5])
    return low, chance.choice([low, low, low + 1, low + 5, None])


def sequence(chance, depth):
    """One with no empty match."""
    boolean = ("bool", chance.choice(BOOLEANS))
    kind = chance.choice(["bool", "delay", "delay", "*", "->", "=", "and", "or", "during", "maybe"])
    if not depth or kind == "bool":
        return boolean
    if kind in ("->", "="):
        return kind, boolean, *_range(chance, 1)
    first, second = sequence(chance, depth - 1), sequence(chance, chance.randrange(depth))
    match kind:
        case "delay":
            return kind, first, second, *_range(chance)
        case "*" if first[0] == "bool":
            return kind, first, *_range(chance, 1)
        case "*":
            return kind, first, 1, chance.choice([2, None])
        case "during":
            return kind, boolean, first
        case "maybe":
            return "delay", ("*", boolean, 0, chance.choice([1, 5, None])), first, 1, 1
    return kind, first, second


def property_(chance, depth):
    kinds = ["weak", "|->", "|=>", "|->", "|=>", "not", "p-and", "p-or", "strong", "if", "#-#"]
    kinds += [
        "until",
        "s_until",
        "until_with",
        "s_eventually",
        "s_eventually",
        "always",
        "nexttime",
    ]
    kind = chance.choice(kinds) if depth else "weak"
    if kind in ("weak", "strong"):
        return kind, sequence(chance, chance.randrange(3))
    inner = property_(chance, depth - 1)
    if kind in ("|->", "|=>", "#-#"):
        return kind, sequence(chance, chance.randrange(2)), inner
    if kind in ("not", "s_eventually", "always", "nexttime"):
        return kind, inner
    other = property_(chance, 0)
    return (kind, chance.choice(BOOLEANS), inner, other) if kind == "if" else (kind, inner, other)


def text(it):
    kind, *parts = it
    bounds = f"{parts[-2]}:{'$' if parts[-1] is None else parts[-1]}" if len(parts) > 2 else ""
    match kind:
        case "bool":
            return f"({parts[0]})"
        case "delay":
            return f"({text(parts[0])} ##[{bounds}] {text(parts[1])})"
        case "*" | "->" | "=":
            return f"({text(parts[0])} [{kind}{bounds}])"
        case "weak":
            return text(parts[0])
        case "strong":
            return f"strong({text(parts[0])})"
        case "if":
            return f"(if ({parts[0]}) {text(parts[1])} else {text(parts[2])})"
        case _ if len(parts) == 1:
            return f"({kind} {text(parts[0])})"
    operator = "throughout" if kind == "during" else kind.removeprefix("p-")
    return f"({text(parts[0])} {operator} {text(parts[1])})"


@cache
def meets(letter, boolean):
    if letter in (TOP, BOTTOM):
        return letter == TOP
    python = boolean.replace("&&", "and").replace("||", "or").replace("!", "not ")
    return bool(eval(python, {name: name in letter for name in SIGNALS}))


def letter_at(word, at):
    prefix, loop = word
    return prefix[at] if at < len(prefix) else loop[(at - len(prefix)) % len(loop)]


def suffix(word, by):
    prefix, loop = word
    turn = max(by - len(prefix), 0) % len(loop)
    return prefix[by:], loop[turn:] + loop[:turn]


def _dual(word):
    return tuple(tuple({TOP: BOTTOM, BOTTOM: TOP}.get(it, it) for it in part) for part in word)


@cache
def lengths(it, word):
    """Those of its matches at the start of the word."""
    kind, *parts = it
    match kind:
        case "bool":
            found = {1} if meets(letter_at(word, 0), parts[0]) else set()
        case "or":
            found = lengths(parts[0], word) | lengths(parts[1], word)
        case "and":
            found = {max(m, n) for m in lengths(parts[0], word) for n in lengths(parts[1], word)}
        case "during":
            allowed = lengths(("*", parts[0], 0, None), word)
            found = lengths(parts[1], word) & allowed
        case "then":
            heads = lengths(parts[0], word)
            found = {m + n for m in heads for n in lengths(parts[1], suffix(word, m))}
        case "delay":
            first, second, least, most = parts
            heads = lengths(first, word) - {0} if least == 0 else ()
            found = {m + n - 1 for m in heads for n in lengths(second, suffix(word, m - 1)) if n}
            if most != 0:
                wait = ("*", ("bool", "1"), max(least - 1, 0), most and most - 1)
                found |= lengths(("then", first, ("then", wait, second)), word)
        case "->" | "=":
            gap = ("*", ("bool", f"!({parts[0][1]})"), 0, None)
            goto = ("*", ("then", gap, parts[0]), *parts[1:])
            found = lengths(goto if kind == "->" else ("then", goto, gap), word)
        case "*":
            body, least, most = parts
            found, ends = set(), {0}
            for rounds in range(_HORIZON + 1 if most is None else most + 1):
                found |= ends if rounds >= least else set()
                ends = {m + n for m in ends if m < _HORIZON for n in lengths(body, suffix(word, m))}
                ends -= found if rounds >= least else set()
    return frozenset(n for n in found if n <= _HORIZON)


@cache
def holds(it, word):
    kind, *parts = it
    places = range(len(word[0]) + len(word[1]))
    match kind:
        case "strong":
            return bool(lengths(parts[0], word))
        case "weak":
            start = tuple(letter_at(word, at) for at in range(_HORIZON // 2))
            return bool(lengths(parts[0], word) or lengths(parts[0], (start, (TOP,))))
        case "|->":
            ends = lengths(parts[0], _dual(word))
            return all(holds(parts[1], suffix(word, n - 1)) for n in ends if n)
        case "|=>":
            return holds(("|->", ("then", parts[0], ("bool", "1")), parts[1]), word)
        case "#-#":
            return holds(("not", ("|->", parts[0], ("not", parts[1]))), word)
        case "not":
            return not holds(parts[0], _dual(word))
        case "p-and" | "p-or":
            return (all if kind == "p-and" else any)(holds(part, word) for part in parts)
        case "if":
            then, other = ("bool", parts[0]), ("bool", f"!({parts[0]})")
            return holds(("p-and", ("|->", then, parts[1]), ("|->", other, parts[2])), word)
        case "nexttime":
            return holds(parts[0], suffix(word, 1))
        case "always":
            return all(holds(parts[0], suffix(word, at)) for at in places)
        case "s_eventually":
            return any(holds(parts[0], suffix(word, at)) for at in places)
        case "until_with":
            return holds(("until", parts[0], ("p-and", *parts)), word)
    for at in places:
        if holds(parts[1], suffix(word, at)):
            return True
        if not holds(parts[0], suffix(word, at)):
            return False
    return kind == "until"


def first_failure(it, letters, disabled):
    """The first cycle at which an attempt has failed whatever comes next, or None."""
    for now in range(len(letters)):
        for start in range(now, -1, -1):
            if disabled[start]:
                break
            if not holds(it, (tuple(letters[start : now + 1]), (TOP,))):
                return now
    return None


def forget():
    lengths.cache_clear()
    holds.cache_clear()
