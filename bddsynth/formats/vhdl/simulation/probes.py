"""A copy of the sources in which the simulator can be put into any state, and shows all signals.

Only the process that drives a signal can set it, so each clocked process gains a branch that
assigns to its own targets. GHDL's `force` cannot do this: it differs from version to version, and
VHDL-93 has none. All that is added stays on the line where it belongs.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import count, pairwise

from bddsynth.formats.vhdl.ghdl.declarations import Array, Node, Scalar, Type
from bddsynth.formats.vhdl.objects import Object
from bddsynth.formats.vhdl.sources import Sources
from bddsynth.formats.vhdl.syntax import FLAGS, Assignment, Edit, File, Process, Token

LIBRARY = "bddsynth_probes"
PATHS, GIVEN, SEEN = "bddsynth_paths", "bddsynth_given", "bddsynth_seen"  # files
UNKNOWN = 2  # stands for any value of std_logic but 0 and 1, and is given as 'Z'
KEEP = -(1 << 31)  # is given for a scalar that is to stay as it is
END = -1  # follows each view of all the signals
AFTER = "'"  # ends the key under which an input has its value after the clock edge

_P = f"{LIBRARY}.bench"
_SHOW, _LOAD, _TICK, _RUN, _AGAIN = range(5)
# A phase lasts a millisecond. Each wakes every process, as a full sensitivity list would have.
_SETTLE = (_RUN, _AGAIN, _RUN, _AGAIN)
PHASES = (_LOAD, *_SETTLE, _SHOW, _RUN, _TICK, *_SETTLE, _SHOW)
_EDGE = re.compile(r"\b(rising|falling)_edge\b|'\s*(event|stable)\b|\bwait\b", FLAGS)
_UNIT = re.compile(
    r"\b(entity|context|package(\s+body)?|architecture|configuration)\s+\w+\s+(is|of)\b",
    FLAGS,
)
_STORAGE = ("signal", "port", "variable")

PACKAGE = f"""library ieee; use ieee.std_logic_1164.all; use std.textio.all;
package bench is
  signal phase : integer := {_SHOW};
  impure function find (path : string; cuts : natural; own : string) return integer;
  impure function seek (object : integer) return boolean;
  impure function is_given return boolean;
  impure function number return integer;
  impure function logic return std_ulogic;
  procedure put (value : integer);
  procedure put_logic (value : std_ulogic);
  procedure play (signal now : out integer);
end;
package body bench is
  type integers is array (natural range <>) of integer;
  type lines is array (natural range <>) of line;
  type stream is file of integer;
  file given : stream open read_mode is "{GIVEN}";
  file seen : stream open write_mode is "{SEEN}";
  impure function following return integer is
    variable value : integer;
  begin read(given, value); return value; end;
  constant objects : natural := following;
  constant row_size : natural := following;
  type table is access integers;
  shared variable offsets, row : table;
  shared variable paths : lines(0 to objects - 1);
  shared variable cursor : natural;
  procedure prepare is
    file names : text open read_mode is "{PATHS}";
  begin
    offsets := new integers(paths'range); row := new integers(0 to row_size - 1);
    for n in paths'range loop readline(names, paths(n)); offsets(n) := following; end loop;
  end;
  impure function find (path : string; cuts : natural; own : string) return integer is
    variable last : integer := path'right;
    variable low : integer := 0;
    variable high : integer := objects - 1;
    variable middle : integer;
  begin
    if offsets = null then prepare; end if;
    for cut in 1 to cuts loop
      last := last - 1;
      while path(last) /= ':' loop last := last - 1; end loop;
    end loop;
    while low <= high loop
      middle := (low + high) / 2;
      if paths(middle).all = path(path'left to last) & own then return middle;
      elsif paths(middle).all < path(path'left to last) & own then low := middle + 1;
      else high := middle - 1; end if;
    end loop;
    return -1;
  end;
  impure function seek (object : integer) return boolean is begin
    if object < 0 or offsets(object) < 0 then return false; end if;
    cursor := offsets(object); return true;
  end;
  impure function is_given return boolean is begin
    cursor := cursor + 1; return row(cursor - 1) > {KEEP + 1};
  end;
  impure function number return integer is begin return row(cursor - 1); end;
  impure function logic return std_ulogic is
    constant levels : std_ulogic_vector(0 to {UNKNOWN}) := "01Z";
  begin return levels(number); end;
  procedure put (value : integer) is begin write(seen, value); end;
  procedure put_logic (value : std_ulogic) is begin
    case value is when '0' => put(0); when '1' => put(1); when others => put({UNKNOWN}); end case;
  end;
  procedure play (signal now : out integer) is
    constant phases : integers := {PHASES};
  begin
    wait for 1 ms; put({END});
    while not endfile(given) loop
      for n in row'range loop row(n) := following; end loop;
      for n in phases'range loop
        now <= phases(n); wait for 1 ms;
        if phases(n) = {_SHOW} then put({END}); end if;
      end loop;
    end loop;
    file_close(seen); wait;
  end;
end;
"""


def key(it: Object) -> str:
    """What the bench looks an object up by."""
    return f"{it.path}{it.node.name}@{it.line}"


class Probes:
    """`shown` are the objects to show. Clocked processes set those that hold `state`, and the
    top's architecture sets its `inputs`."""

    def __init__(
        self,
        sources: Sources,
        files: Sequence[File],
        top: Node,
        shown: Sequence[Object],
        state: Sequence[Object],
        inputs: Sequence[Object],
        is_2008: bool,
    ) -> None:
        self._sources, self._top, self._numbers = sources, top, count()
        self._edits: list[list[Edit]] = [[] for _ in files]
        self._state = {(it.node.place, it.node.name): it for it in state}
        self._scopes: dict[str, list[Node]] = defaultdict(list)  # the processes at each place
        nodes = [top]
        for node in nodes:
            nodes += node.children
            if node.kind == "process":
                self._scopes[node.place].append(node)
        used = {it.place for it in nodes if it.kind == "architecture"}
        self._files = [_without_unused(it, number, used) for number, it in enumerate(files)]
        self._files = [_with_processes(it) if is_2008 else it for it in self._files]
        self._show([it for it in shown if it.home.kind != "process"])
        self._drive(inputs)
        libraries = ", ".join(sorted({LIBRARY, *sources.libraries} - {"work"}))
        for number, file in enumerate(self._files):
            edits = self._edits[number]
            for unit in re.finditer(r"\barchitecture\s+\w+\s+of\b", file.code, FLAGS):
                edits.append((unit.start(), unit.start(), f"library {libraries}; "))
            for process in file.processes:
                edits += self._process(number, process)
            edits += () if is_2008 else _readable_outputs(file)

    @property
    def files(self) -> list[File]:
        return [file.edited(it) for file, it in zip(self._files, self._edits, strict=True)]

    def _show(self, objects: Sequence[Object]) -> None:
        """Give each region a process that shows its signals."""
        regions: dict[tuple[int, int], dict[str, Object]] = defaultdict(dict)
        begins: dict[tuple[str, str], tuple[int, int]] = {}
        for it in objects:
            if (at := (it.home.place, it.node.name)) not in begins:
                is_own = it.node.kind != "port" and it.node.parent is it.home
                begins[at] = self._begin(it.node if is_own else it.home)
            regions[begins[at]].setdefault(it.node.name, it)
        for (number, position), members in regions.items():
            head, body = self._shown(list(members.values()))
            text = f" process ({_P}.phase) {head} begin if {_P}.phase = {_SHOW} then {body} end if;"
            self._edits[number].append((position, position, text + " end process;"))

    def _drive(self, inputs: Sequence[Object]) -> None:
        """Turn the top's inputs into buffers, which its own architecture can drive."""
        for it in inputs:
            number, match = self._declaration(it.node)
            edit = (*match.span("mode"), " buffer ")
            if match["mode"].strip().lower() != "inout" and edit not in self._edits[number]:
                self._edits[number].append(edit)
        heads: list[str] = []
        bodies = []
        for phase, ending in ((_LOAD, ""), (_TICK, AFTER)):
            loads = [self._loaded(it, [""], ending) for it in inputs]
            heads += (head for head, _ in loads)
            bodies.append(f"if {_P}.phase = {phase} then {' '.join(it for _, it in loads)} end if;")
        text = (
            f" process ({_P}.phase) {' '.join(heads)} begin {' '.join(bodies)} end process;"
            f" process begin {_P}.play({_P}.phase); end process;"
        )
        number, position = self._begin(self._top)
        self._edits[number].append((position, position, text))

    def _process(self, number: int, process: Process) -> Iterator[Edit]:
        file, listed = self._files[number], process.sensitivity
        if listed and file.code[listed.start + 1 : listed.end - 1].strip().lower() != "all":
            yield listed.start + 1, listed.start + 1, f"{_P}.phase, "
        if not _EDGE.search(file.code, process.begin.end, process.end.start):
            return
        start, other = process.begin.end, "else"
        if not listed:
            wait = re.compile(r"\s*wait\s+until\b([^;]*);", FLAGS).match(file.code, start)
            if not wait:
                return
            yield wait.start(1), wait.start(1), f" {_P}.phase'event or ("
            yield wait.end(1), wait.end(1), ")"
            start, other = wait.end(), f"elsif not {_P}.phase'event then"
        assignments = file.assignments_in(process.start, process.end.start)
        targets = self._targets(number, process, assignments)
        loads = [self._loaded(self._state[at], parts) for at, parts in targets.items()]
        own = [self._state[at] for at in targets if self._state[at].home.kind == "process"]
        head, shown = self._shown(own)
        yield process.begin.start, process.begin.start, " ".join([*(it for it, _ in loads), head])
        branches = (
            f" if {_P}.phase = {_LOAD} then {' '.join(it for _, it in loads)}"
            f" elsif {_P}.phase = {_SHOW} then {shown} {other} "
        )
        yield start, start, branches
        yield from _delayed(assignments)
        yield process.end.start, process.end.start, " end if; "

    def _targets(
        self, number: int, process: Process, assignments: Sequence[Assignment]
    ) -> dict[tuple[str, str], list[str]]:
        """The objects with state that a process assigns, each with the parts that it drives."""
        file = self._files[number]
        lines = range(file.line(process.start), file.line(process.keyword.start) + 1)
        scopes = [it for n in lines for it in self._scopes[f"{Sources.name(number)}:{n}"]]
        scopes = list({it.name: it for it in scopes}.values())
        text = file.code[process.start : process.end.start].lower()
        moving = {*re.findall(r"\bfor\s+(\w+)\s+in\b", text)}
        moving |= {*re.findall(r"\balias\s+(\w+)", file.code.lower())}

        def lookup(name: str) -> Node | None:
            return next(filter(None, (it.visible(name) for it in scopes)), None)

        def moves(token: Token) -> bool:
            words = re.findall(r"(?<![\w.'])(\w+)\b(?!\s*')", file.code[token.start : token.end])
            nodes = filter(None, (lookup(it.lower()) for it in words))
            return any(it.lower() in moving for it in words) or any(
                it.kind in _STORAGE for it in nodes
            )

        found: dict[tuple[str, str], list[str]] = defaultdict(list)
        declared = file.code[process.keyword.end : process.begin.start].lower()
        for node in (it for scope in scopes for it in scope.children):
            is_own = re.search(rf"\b{re.escape(node.name)}\b", declared)
            if is_own and (node.place, node.name) in self._state:
                found[node.place, node.name] = [""]
        for (name, *selectors), _, _ in assignments:
            if (signal := lookup(name.word)) and (signal.place, signal.name) in self._state:
                # A process drives the longest part of a name that has no moving index.
                ends = (it.start for it in selectors if it.word == "(" and moves(it))
                part = file.one_line(name.end, next(ends, [name, *selectors][-1].end))
                found[signal.place, signal.name].append(part)
        return {at: [""] if "" in it else list(dict.fromkeys(it)) for at, it in found.items()}

    def _loaded(self, it: Object, parts: Sequence[str], ending: str = "") -> tuple[str, str]:
        """Declarations and statements that give these parts of an object their values."""
        name, own = it.node.name, f"bddsynth_{next(self._numbers)}"

        def take(part: str, kind: Scalar) -> str:
            value = f"{self._named(kind)}'val({_P}.number)" if kind.name else f"{_P}.logic"
            return f"if {_P}.is_given then {part} := {value}; end if;"

        head = self._finder(own, it, ending)
        if it.node.kind == "variable":
            return head, f"if {_P}.seek({own}) then {_each(name, it.kind, take)} end if;"
        # An allocator makes a variable with the signal's bounds, however they were given.
        mark = self._declaration(it.node)[1]["mark"]
        head += f" type {own}_t is access {mark}; variable {own}_v : {own}_t;"
        return head, (
            f"if {_P}.seek({own}) then if {own}_v = null then {own}_v := new {mark}'({name});"
            f" end if; {own}_v.all := {name}; {_each(f'{own}_v.all', it.kind, take)}"
            f" {' '.join(f'{name}{part} <= {own}_v.all{part};' for part in parts)} end if;"
        )

    def _shown(self, objects: Sequence[Object]) -> tuple[str, str]:
        def put(part: str, kind: Scalar) -> str:
            if kind.name:
                return f"{_P}.put({self._named(kind)}'pos({part}));"
            return f"{_P}.put_logic({part});"

        heads, bodies = [], []
        for it in objects:
            own = f"bddsynth_{next(self._numbers)}"
            heads.append(self._finder(own, it))
            shown = _each(it.node.name, it.kind, put)
            bodies.append(f"if {own} >= 0 then {_P}.put({own}); {shown} end if;")
        return " ".join(heads) + " ", " ".join(bodies)

    def _finder(self, own: str, it: Object, ending: str = "") -> str:
        name, cuts = it.node.name, 1 + (it.home.kind == "process")
        found = f'{_P}.find({name}\'path_name, {cuts}, "{name}@{it.line}{ending}")'
        return f"constant {own} : std.standard.integer := {found};"

    def _named(self, kind: Scalar) -> str:
        package, dot, _ = kind.name.partition(".")
        return f"{self._sources.library_of(package)}.{kind.name}" if dot else kind.name

    def _begin(self, node: Node) -> tuple[int, int]:
        """Where the statements begin that follow a declaration, or that a region has."""
        number, line = Sources.number(node.place)
        file = self._files[number]
        named = re.compile(rf"\b{re.escape(node.name)}\b(?=[\w\s,]*(:|\bof\b))", FLAGS)
        match = named.search(file.code, file.start_of(line))
        return number, file.begin_after(match.end() if match else file.start_of(line)).end

    def _declaration(self, node: Node) -> tuple[int, re.Match[str]]:
        number, line = Sources.number(node.place)
        file, mode = self._files[number], r"(?P<mode>\s*(?:(?:in|out|inout|buffer)\b)?\s*)"
        pattern = rf"(?<![\w\\]){re.escape(node.name)}(\s*,\s*\w+)*\s*:{mode}(?P<mark>[\w.]+)"
        if not (match := re.compile(pattern, FLAGS).search(file.code, file.start_of(line))):
            raise LookupError(f"the declaration of '{node.name}' was not found")
        return number, match


def _each(name: str, kind: Type, act: Callable[[str, Scalar], str], depth: int = 0) -> str:
    """Statements that `act` on each scalar of an object, from left to right."""
    if isinstance(kind, dict):
        return " ".join(_each(f"{name}.{field}", it, act, depth) for field, it in kind.items())
    if isinstance(kind, Scalar):
        return act(name, kind)
    indices = [f"bddsynth_i{depth}"]
    while isinstance(kind.element, Array) and kind.element.is_dimension:
        kind = kind.element
        indices.append(f"bddsynth_i{depth + len(indices)}")
    loops = (f"for {it} in {name}'range({n}) loop" for n, it in enumerate(indices, 1))
    inner = _each(f"{name}({', '.join(indices)})", kind.element, act, depth + len(indices))
    return f"{' '.join(loops)} {inner}{' end loop;' * len(indices)}"


def _delayed(assignments: Sequence[Assignment]) -> Iterator[Edit]:
    """Flip-flops take a nanosecond, so that a clock which comes a delta cycle late has no race."""
    for _, operator, value in assignments:
        words = [it.word for it in value]
        if operator == "<=" and not {"after", "force", "release", "unaffected"} & {*words}:
            ends = [it for it in value if it.word == "when"]
            ends += value[-1:] * (words.count("when") == words.count("else"))
            yield from ((it.start, it.start, " after std.standard.ns ") for it in ends)


def _without_unused(file: File, number: int, used: Collection[str]) -> File:
    """Empty the architectures outside the design. One might instantiate the top, whose ports
    change."""
    units = [*(it.start() for it in _UNIT.finditer(file.code)), len(file.code)]
    edits = []
    for start, end in pairwise(units):
        name = re.compile(r"architecture\s+(\w+)", FLAGS).match(file.code, start)
        if name and f"{Sources.name(number)}:{file.line(name.start(1))}" not in used:
            last = list(re.compile(r"\bend\b", FLAGS).finditer(file.code, start, end))[-1]
            edits.append((file.begin_after(start).end, last.start(), " "))
    return file.edited(edits)


def _with_processes(file: File) -> File:
    """Make a process of each concurrent assignment that waits for an edge."""
    inner = {
        it.target[0] for own in file.processes for it in file.assignments_in(own.start, own.end.end)
    }
    edits: list[Edit] = []
    for target, operator, value in file.assignments:
        first, last = target[0].start, value[-1].end
        is_clocked = operator == "<=" and _EDGE.search(file.code, first, last)
        if is_clocked and target[0] not in inner and any(it.word == "when" for it in value):
            edits += (first, first, "process (all) begin "), (last, last, " end process;")
    return file.edited(edits)


def _readable_outputs(file: File) -> Iterator[Edit]:
    """VHDL-93 cannot read a port of mode `out`."""
    for before, token in zip(file.tokens, file.tokens[1:], strict=False):
        if before.word == "port" and token.word == "(":
            for mode in re.compile(r"\bout\b", FLAGS).finditer(file.code, token.start, token.end):
                yield *mode.span(), "buffer"
