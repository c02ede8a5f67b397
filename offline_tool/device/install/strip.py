"""Shrink the firmware for a board that must compile it in a few kilobytes of heap.

There, every name and every module costs RAM for good, a function's parse tree needs free heap in
one piece, and the compiler neither folds constants nor reads variable annotations. So all modules
are linked into one namespace and stored as one definition a line, which a small `main.py`
compiles in turn. A general minifier sees one file at a time, and cannot do this.
"""

import ast
from collections.abc import Iterable, Iterator, Mapping
from string import ascii_letters

from offline_tool.device.install.sources import (
    PACKAGE,
    home_of,
    is_for_type_checkers,
    literal_in_const,
)
from offline_tool.errors import InputError

PROGRAM = "d2d_node.txt"

# A collection before every allocation packs what survives at the bottom of the heap.
_LOADER = f"""\
import gc
gc.threshold(1)
with open({PROGRAM!r}) as a:
 b=a.readline()
 while b:
  b=b.replace('\\t','\\n')
  exec(b)
  b=a.readline()
gc.threshold(-1)
run()
"""


def strip(sources: Mapping[str, str]) -> dict[str, str]:
    """The files that run `boot.run()`, from modules that each come after those they import."""
    program: list[ast.stmt] = []
    constants: dict[str, ast.Constant] = {}
    for source in sources.values():
        tree = _Bare().visit(ast.parse(source))
        constants |= dict(_constants(tree))  # A private name holds until a later module reuses it.
        program += _Fold(constants).visit(tree).body
    program = _reachable(program, "run")
    _refuse_clashes(program)
    lines = []
    for statement in program:
        for node in ast.walk(statement):
            if isinstance(node, ast.FunctionDef):
                _shorten_locals(node)
        lines += [_as_one_line(piece) for piece in _method_by_method(statement)]
    return {PROGRAM: "".join(dict.fromkeys(lines)), "main.py": _LOADER}


class _Bare(ast.NodeTransformer):
    """Remove what only people and type checkers read, and the imports between our modules."""

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if is_for_type_checkers(node) else self.generic_visit(node)

    def visit_Try(self, node: ast.Try) -> ast.AST | list[ast.stmt]:
        """Settle `try: from x import ...`: such a board has `gc`, and no `binascii`."""
        self.generic_visit(node)
        if not isinstance(first := node.body[0], ast.ImportFrom):
            return node
        return node.handlers[0].body if first.module == "binascii" else node.body

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        if node.module == PACKAGE:  # Each of our modules is now the one namespace.
            return [ast.Import([ast.alias("__main__", each.name)]) for each in node.names]
        if home_of(node):
            return []
        return [ast.ImportFrom(node.module, [each], 0) for each in node.names]

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and ast.Assign([node.target], node.value)

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)


def _constants(tree: ast.Module) -> Iterator[tuple[str, ast.Constant]]:
    """Each `NAME = const(literal)` and `NAME = literal`."""
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], value) if name.isupper():
                statement.value = literal_in_const(value) or value
                if isinstance(statement.value, ast.Constant):
                    yield name, statement.value


class _Fold(ast.NodeTransformer):
    def __init__(self, constants: Mapping[str, ast.Constant]) -> None:
        self._constants = constants

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._constants.get(node.id, node) if isinstance(node.ctx, ast.Load) else node


def _defined_by(statement: ast.stmt) -> str | None:
    match statement:
        case ast.FunctionDef(name) | ast.ClassDef(name) | ast.Assign([ast.Name(name)]):
            return name
        case ast.Import([alias]) | ast.ImportFrom(_, [alias]):
            return alias.asname or alias.name
    return None


def _reachable(program: list[ast.stmt], root: str) -> list[ast.stmt]:
    """The statements without which `root` would not run."""
    needed: set[str | None] = {root, None}
    while True:
        kept = [statement for statement in program if _defined_by(statement) in needed]
        mentioned = {
            node.id if isinstance(node, ast.Name) else node.attr
            for statement in kept
            for node in ast.walk(statement)
            if isinstance(node, ast.Name | ast.Attribute)
        }
        if mentioned <= needed:
            return kept
        needed |= mentioned


def _refuse_clashes(program: Iterable[ast.stmt]) -> None:
    seen: dict[str, str] = {}
    for statement in program:
        name, meaning = _defined_by(statement), ast.dump(statement)
        if name and seen.setdefault(name, meaning) != meaning:
            raise InputError(f"two modules define {name}, and this board has one namespace: rename")


def _shorten_locals(function: ast.FunctionDef) -> None:
    """Rename arguments and locals to single letters, which all functions then share."""
    nodes = list(ast.walk(function))
    names = [node for node in nodes if isinstance(node, ast.Name)]
    local = [node.arg for node in nodes if isinstance(node, ast.arg)]
    local += [node.id for node in names if isinstance(node.ctx, ast.Store)]
    local += [node.name for node in nodes if isinstance(node, ast.ExceptHandler) and node.name]
    taken = {node.id for node in names} - set(local)
    letters = (letter for letter in ascii_letters if letter not in taken)
    short = {name: next(letters) for name in dict.fromkeys(local)}
    for node in nodes:
        if isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = short[node.arg]
        elif isinstance(node, ast.ExceptHandler) and node.name:
            node.name = short[node.name]


def _method_by_method(statement: ast.stmt) -> Iterator[str]:
    """A class as an empty one and its methods, so that no parse tree holds more than one."""
    if not isinstance(statement, ast.ClassDef):
        yield _source(statement)
        return
    members, statement.body = statement.body, [ast.Pass()]
    yield _source(statement)
    for member in members:
        name = _defined_by(member)
        yield f"{_source(member)}\n{statement.name}.{name}={name}\ndel {name}"


def _source(statement: ast.stmt) -> str:
    return ast.unparse(ast.fix_missing_locations(statement))


def _as_one_line(source: str) -> str:
    lines = ((line, line.lstrip()) for line in source.splitlines() if line)
    return "\t".join(" " * ((len(line) - len(text)) // 4) + text for line, text in lines) + "\n"
