"""Random netlists, and ways to compare what they do."""

import warnings

from hypothesis import strategies as st

from bddsynth.errors import InputError, ModelWarning
from bddsynth.formats.files import load
from bddsynth.model.circuit.builder import Builder

ODD = [
    "clk", "rst", "n1", "n2", "module", "wire", "logic", "this", "super", "q", "q_out", "a b",
    "a_b", "a\nb", " a", "é", "<script>", "a;b", '"', "'", "`define", "a//b", "/*", "*/", "(*",
    "*)", "\\", "#", "@", "$x", "1", "a.b", "%d", "q[0]x", "q[0]", "i0", "l1", "o0", "c", "{a,b}",
]  # fmt: skip
words = st.tuples(
    st.sampled_from(["q", "w"]) | st.sampled_from(ODD), st.integers(-1, 3), st.integers(1, 3)
).map(lambda word: [f"{word[0]}[{word[1] + place}]" for place in range(word[2])])
scalars = st.sampled_from(ODD) | st.text(st.characters(codec="ascii"), min_size=1, max_size=3)
hostile_names = st.lists(words | scalars.map(lambda name: [name]), min_size=1, max_size=4).map(
    lambda groups: [name for group in groups for name in group]
)


@st.composite
def netlists(draw, inits=(False, True), names=hostile_names):
    """Circuits with awkward names. An output or net may share a name with anything."""
    builder = Builder(draw(names)[0])
    rng = draw(st.randoms(use_true_random=True))
    lits, taken = [0], set()
    for add in (builder.input, builder.control, lambda n: builder.latch(n, rng.choice(inits))):
        for name in draw(names):
            if name not in taken:
                taken.add(name)
                lits.append(add(name))

    def pick():
        return rng.choice(rng.choice([lits, lits[-4:]])) ^ rng.randrange(2)

    for _ in range(rng.randrange(40)):
        gate, width = rng.choice([(builder.and_, 2), (builder.xor, 2), (builder.mux, 3)])
        lits.append(gate(*(pick() for _ in range(width))))
    for latch in builder.latches:
        builder.set_next(latch, pick())
    builder.nets |= {name: pick() for name in draw(names) if name not in taken}
    builder.outputs |= {name: pick() for name in draw(names)}
    if draw(st.booleans()):
        builder.outputs |= builder.finish().flip_flops
    return builder.finish(ascending=frozenset(draw(st.sets(st.sampled_from(["q", "w"])))))


def ports(netlist):
    return dict(sorted({**netlist.inputs, **netlist.controls}.items(), key=lambda port: port[1]))


def run(netlist, steps):
    """The outputs and the flip-flops, by name, at each step."""
    state = {latch.name: latch.init for latch in netlist.latches}
    seen = []
    for step in steps:
        leaves = {netlist.signals[name]: value for name, value in (step | state).items()}
        outputs = netlist.evaluate(leaves, netlist.outputs.values())
        seen.append((dict(zip(netlist.outputs, outputs, strict=True)), state))
        following = netlist.evaluate(leaves, [latch.next for latch in netlist.latches])
        state = dict(zip(state, following, strict=True))
    return seen


def table(netlist, name):
    """A signal's truth table, as text. The first input changes fastest; flip-flops come last."""
    leaves = [*ports(netlist).values(), *netlist.flip_flops.values()]
    lit = netlist.signals[name] if isinstance(name, str) else name
    rows = (
        {leaf: bool(row >> place & 1) for place, leaf in enumerate(leaves)}
        for row in range(2 ** len(leaves))
    )
    return "".join(str(int(netlist.evaluate(row, [lit])[0])) for row in rows)


def load_text(folder, name, content, **options):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return load(path, **options)


def refusal(folder, name, content):
    """The line and the cause with which a file is refused."""
    try:
        load_text(folder, name, content)
    except InputError as error:
        assert error.file == folder / name
        return f"{error.line}: {error.cause}"
    raise AssertionError("the file was accepted")


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ModelWarning)
        return function(*arguments, **options)
