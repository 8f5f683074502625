"""Read AIGER 1.9: the circuit, its names, and the goal that its properties set."""

from graphlib import CycleError, TopologicalSorter
from pathlib import Path

from bddsynth.errors import InputError
from bddsynth.formats.aiger.syntax import JUSTICE, Row, Sections, Symbol
from bddsynth.formats.text import FilePath, warn_at
from bddsynth.model.circuit.builder import Builder
from bddsynth.model.goal import Goal
from bddsynth.model.names import bit_names, unused
from bddsynth.model.netlist import FALSE, Latch, Lit, Netlist


def read(path: FilePath, justice: str | None = None) -> Netlist:
    """`justice` says whether a run that meets a justice property is a "goal" or a "violation"."""
    if justice not in (None, *JUSTICE):
        raise InputError(f"justice is 'goal' or 'violation', not {justice!r}")
    return _Circuit(Sections(path)).netlist(justice)


class _Circuit:
    def __init__(self, source: Sections) -> None:
        self._source = source
        self._builder = Builder(Path(source.path).stem)
        self._nodes = {0: FALSE}
        self._check_definitions()
        for _, numbers in source.rows["i"] + source.rows["l"]:
            self._nodes[numbers[0] >> 1] = self._builder.leaf()
        self._add_gates()

    def netlist(self, meaning: str | None) -> Netlist:
        builder, rows = self._builder, self._source.rows
        lits = {section: self._lits(rows[section]) for section in "ilobcf"}
        signals = {f"{s}{n}": lit for s in lits for n, lit in enumerate(lits[s])}
        justice = [self._lits(members) for members in self._source.justice]
        symbols = dict(self._source.symbols)
        for number, members in enumerate(justice):  # a property of several literals is a word
            positions = bit_names(f"j{number}", len(members))
            signals |= zip(positions, members, strict=True)
            if symbol := symbols.pop(f"j{number}", None):
                for position, name in zip(
                    positions, bit_names(symbol.text, len(members)), strict=True
                ):
                    symbols[position] = Symbol(name, symbol.line)
        names = self._names(signals, symbols)
        for position, lit in signals.items():
            if position[0] == "l":
                builder.latches[lit] = self._latch(names[position], rows["l"][int(position[1:])])
            else:
                # aisy's games may call their only control just that, with no suffix.
                ports = builder.controls if names[position] == "controllable" else builder.inputs
                home = {"i": ports, "o": builder.outputs}.get(position[0], builder.nets)
                home[names[position]] = lit
        goal, circuit = None, set(builder.latches)
        if lits["b"] or justice or lits["o"]:
            safe = builder.any(lits["b"] if lits["b"] or justice else lits["o"]) ^ 1
            if justice and (meaning or self._meaning()) == "violation":
                met = builder.any(self._met([*it, *lits["f"]]) for it in justice)
                goal = Goal("persist", (met ^ 1,), safe)
            else:
                sets = tuple(lit for members in justice for lit in members)
                goal = Goal("buchi" if sets else "always", sets, safe)
        return builder.finish(
            auxiliary=frozenset(f.name for f in builder.latches.values() if f.lit not in circuit),
            goal=goal,
            assume=tuple(lits["c"]),
            assume_often=tuple(lits["f"]),
            origin={"reset": "none"} if self._source.has_no_reset else {},
        )

    def _meaning(self) -> str:
        """AIGER 1.9 makes justice a violation. In games it is the goal, and our files say which."""
        builder, source = self._builder, self._source
        is_game = builder.controls or any(it.startswith("controllable_") for it in builder.inputs)
        if is_game or source.justice_means:
            return source.justice_means or "goal"
        cause = (
            "a run that meets a justice property is taken as a violation, as AIGER 1.9 says; "
            "if it is the goal, give --justice goal"
        )
        warn_at(cause, source.path)
        return "violation"

    def _met(self, lits: list[Lit]) -> Lit:
        """What holds again and again if each of `lits` does, and only then."""
        builder = self._builder
        if len(lits) <= 1:
            return builder.all(lits)
        taken = [*builder.inputs, *builder.nets, *(it.name for it in builder.latches.values())]
        earlier = list(map(builder.latch, bit_names(unused("justice", taken), len(lits))))
        seen = list(map(builder.or_, earlier, lits))
        for latch, lit in zip(earlier, seen, strict=True):
            builder.set_next(latch, builder.and_(lit, builder.all(seen) ^ 1))
        return builder.all(seen)

    def _error(self, cause: str, line: int) -> InputError:
        return InputError(cause, self._source.path, line)

    def _check_definitions(self) -> None:
        source = self._source
        defined: dict[int, int] = {}
        for line, numbers in source.rows["i"] + source.rows["l"] + source.gates:
            lit = numbers[0]
            if lit & 1 or not 0 < lit <= 2 * source.largest:
                limit = 2 * source.largest
                raise self._error(f"cannot define literal {lit}: not even, from 2 to {limit}", line)
            if lit in defined:
                raise self._error(f"literal {lit} is already defined on line {defined[lit]}", line)
            defined[lit] = line

    def _add_gates(self) -> None:
        nodes, and_ = self._nodes, self._builder.and_
        early = {}  # gates that come before an operand
        for row in self._source.gates:
            lit, a, b = row.numbers
            if a >> 1 in nodes and b >> 1 in nodes:
                nodes[lit >> 1] = and_(nodes[a >> 1] ^ a & 1, nodes[b >> 1] ^ b & 1)
            else:
                early[lit >> 1] = row
        uses = {
            node: [lit >> 1 for lit in row.numbers[1:] if lit >> 1 in early]
            for node, row in early.items()
        }
        try:
            for node in TopologicalSorter(uses).static_order():
                line, (_, a, b) = early[node]
                nodes[node] = and_(self._lit(a, line), self._lit(b, line))
        except CycleError as error:
            line, numbers = min(early[node] for node in error.args[1])
            raise self._error(f"AND gate {numbers[0]} is on a combinational loop", line) from None

    def _lit(self, lit: int, line: int) -> Lit:
        if lit >> 1 not in self._nodes:
            raise self._error(f"literal {lit} is not defined", line)
        return self._nodes[lit >> 1] ^ lit & 1

    def _lits(self, rows: list[Row]) -> list[Lit]:
        return [self._lit(numbers[0], line) for line, numbers in rows]

    def _latch(self, name: str, row: Row) -> Latch:
        lit, following, reset = [*row.numbers, 0][:3]
        if reset not in (0, 1, lit):
            raise self._error(f"latch {lit} must reset to 0, 1 or {lit}, not {reset}", row.line)
        init = None if reset == lit else bool(reset)
        return Latch(name, self._lit(lit, row.line), self._lit(following, row.line), init)

    def _names(self, signals: dict[str, Lit], symbols: dict[str, Symbol]) -> dict[str, str]:
        """A name for each position, with no name left standing for two signals."""
        aliases = self._aliases(symbols)
        reserved = {name for listed in aliases.values() for name in listed}
        names: dict[str, str] = {}
        owners: dict[str, Lit] = {}
        outputs: set[str] = set()
        for position, lit in signals.items():
            name = wanted = aliases.get(position, [position])[0]
            clash = owners.get(name, lit) != lit or (position[0] == "o" and name in outputs)
            if clash or (position not in symbols and name in reserved):
                name += f"_{position}" if position in symbols else "_"
                while name in owners or name in reserved:
                    name += "_"
                # Compilers often name a property after the latch that it reads.
                if position in symbols and position[0] in "ilo":
                    cause = f"the name '{wanted}' is taken, so {position} is called '{name}'"
                    warn_at(cause, self._source.path, symbols[position].line)
            names[position], owners[name] = name, lit
            if position[0] == "o":
                outputs.add(name)
        for position, listed in aliases.items():
            for name in listed[1:]:
                if owners.setdefault(name, signals[position]) == signals[position]:
                    self._builder.nets[name] = signals[position]
        return names

    def _aliases(self, symbols: dict[str, Symbol]) -> dict[str, list[str]]:
        """The names at each position, best first. Only Yosys lists several, with spaces between."""
        if not self._source.by_yosys:
            return {position: [symbol.text] for position, symbol in symbols.items()}
        aliases = {position: symbol.text.split() for position, symbol in symbols.items()}
        ports = {name for position in aliases if position[0] == "o" for name in aliases[position]}
        return {p: sorted(listed, key=ports.__contains__) for p, listed in aliases.items()}
