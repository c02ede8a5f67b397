"""Link modules into one namespace, with their constants folded and their annotations removed.

What would mean something else in one namespace is refused, with the module's name.
"""

import ast
import builtins
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NoReturn

from offline_tool.device.install.scopes import (
    bound_by,
    declared_global,
    free_names,
    globals_bound_by,
    walk_all,
)
from offline_tool.device.install.sources import (
    PACKAGE,
    home_of,
    is_for_type_checkers,
    literal_in_const,
    module_in_package,
)
from offline_tool.errors import InputError

_NAMESPACE = "__main__"
# These reveal the module that they are in, or its names, which linking changes.
_INTROSPECTION = {"__name__", "__file__", "__import__", "eval", "exec", "globals", "locals"}
_NEW_SYNTAX: dict[type[ast.AST], str] = {
    ast.JoinedStr: "an f-string",
    ast.NamedExpr: "`:=`",
    ast.Match: "`match`",
    ast.AsyncFunctionDef: "`async`",
}
# Our own modules make these imports in a `try`. Only the branch that a small board takes is kept.
_IMPORT_SUCCEEDS = {"gc": True, "binascii": False}


@dataclass(frozen=True)
class Statement:
    """A top-level statement, and the module that it came from."""

    module: str
    node: ast.stmt


def link(sources: Mapping[str, str]) -> list[Statement]:
    """The statements of modules that each come after those they import."""
    trees = {name: ast.parse(source, f"{name}.py") for name, source in sources.items()}
    assigned_attributes = {
        node.attr
        for node in walk_all(trees.values())
        if isinstance(node, ast.Attribute) and not isinstance(node.ctx, ast.Load)
    }
    constants: dict[str, dict[str, ast.Constant]] = {}
    program = []
    for name, tree in trees.items():
        _RemoveAnnotations(name).visit(tree)
        _refuse_unlinkable(name, tree, trees)
        bindings = Counter(bound_by(ast.walk(tree)))
        constants[name] = {
            constant: value
            for constant, value in _constants(tree, constants)
            if bindings[constant] == 1 and constant not in assigned_attributes
        }
    # This is a second pass, because the first one reads the imports of other modules.
    for name, tree in trees.items():
        _RemoveLinkedImports().visit(_FoldConstants(constants[name]).visit(tree))
        _fill_empty_blocks(tree)
        program += [Statement(name, node) for node in tree.body if not isinstance(node, ast.Pass)]
    return program


def refuse_clashes(program: list[Statement]) -> None:
    """Two modules may share a global's name only if both import the same thing by it."""
    owners: dict[str, Statement] = {}
    for statement in program:
        for name in sorted(globals_bound_by(statement.node)):
            first = owners.setdefault(name, statement)
            if first.module != statement.module and not is_same_import(first.node, statement.node):
                raise InputError(
                    f"{first.module}.py and {statement.module}.py both define {name}, and this "
                    "board has one namespace: rename one of them"
                )
    for statement in program:
        for name in sorted(free_names(statement.node) & owners.keys()):
            if hasattr(builtins, name) and owners[name].module != statement.module:
                raise InputError(
                    f"{owners[name].module}.py defines {name}, which would hide the built-in from "
                    f"{statement.module}.py in this board's one namespace: rename it"
                )


def is_same_import(one: ast.stmt, other: ast.stmt) -> bool:
    """Whether both are imports, of the same thing by the same name."""
    return isinstance(one, ast.Import | ast.ImportFrom) and ast.dump(one) == ast.dump(other)


def _refuse(module: str, node: ast.AST, what: str) -> NoReturn:
    line = getattr(node, "lineno", 1)
    raise InputError(f"{module}.py, line {line}: {what} cannot run on this small board; rewrite it")


def _refuse_unlinkable(name: str, tree: ast.Module, trees: Mapping[str, ast.Module]) -> None:
    hidden = _INTROSPECTION & free_names(tree)
    for node in ast.walk(tree):
        if type(node) in _NEW_SYNTAX:
            _refuse(name, node, _NEW_SYNTAX[type(node)])
        if isinstance(node, ast.Name) and node.id in hidden:
            _refuse(name, node, f"`{node.id}`")
        if isinstance(node, ast.ImportFrom) and (home := home_of(node)):
            if home not in trees:
                _refuse(name, node, f"an import of the missing module {home}")
            # An import takes a copy, but in one namespace the name would follow its original.
            for changing in declared_global([trees[home]]) & {each.name for each in node.names}:
                _refuse(name, node, f"an import of {changing}, which {home}.py changes,")


class _RemoveAnnotations(ast.NodeTransformer):
    """Remove what only people and type checkers read, and give each import a statement."""

    def __init__(self, module: str) -> None:
        self._module = module

    def visit_Expr(self, node: ast.Expr) -> ast.AST | None:
        return None if isinstance(node.value, ast.Constant) else node

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        return node.orelse if is_for_type_checkers(node) else node

    def visit_Try(self, node: ast.Try) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        match node:
            case ast.Try(
                [ast.ImportFrom(module), *_], [ast.ExceptHandler(name=None) as handler], [], []
            ) if self._module in ("compat", "crc") and module in _IMPORT_SUCCEEDS:
                return node.body if _IMPORT_SUCCEEDS[module] else handler.body
        return node

    def visit_Import(self, node: ast.Import) -> list[ast.stmt]:
        return [ast.copy_location(ast.Import([each]), node) for each in node.names]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> list[ast.stmt]:
        if node.names[0].name == "*":
            _refuse(self._module, node, "`import *`")
        return [ast.copy_location(ast.ImportFrom(node.module, [n], 0), node) for n in node.names]

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        if ast.unparse(node.targets[0]) == "__all__":
            return None
        return node

    def visit_AnnAssign(self, node: ast.AnnAssign) -> ast.AST | None:
        return node.value and self.visit(ast.Assign([node.target], node.value, lineno=node.lineno))

    def visit_arg(self, node: ast.arg) -> ast.AST:
        return ast.arg(node.arg)

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        node.returns = None
        return self.generic_visit(node)


def _constants(
    tree: ast.Module, of_modules: Mapping[str, Mapping[str, ast.Constant]]
) -> Iterator[tuple[str, ast.Constant]]:
    """Each `NAME = literal` of a module, and each constant that it imports."""
    for statement in tree.body:
        match statement:
            case ast.Assign([ast.Name(name)], value) if name.isupper():
                literal = literal_in_const(value) or value
                if isinstance(literal, ast.Constant):
                    yield name, literal
            case ast.ImportFrom(_, [alias]):
                offered = of_modules.get(home_of(statement) or "", {})
                if alias.name in offered:
                    yield alias.asname or alias.name, offered[alias.name]


class _FoldConstants(ast.NodeTransformer):
    """Put each constant's value in place of its name, and `x` in place of `const(x)`."""

    def __init__(self, constants: Mapping[str, ast.Constant]) -> None:
        self._constants = constants

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return node.args[0] if ast.unparse(node.func) == "const" and node.args else node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        if node.id not in self._constants or not isinstance(node.ctx, ast.Load):
            return node
        # Parsed as an expression, −3 gets its brackets in (−3) ** 2.
        return ast.parse(ast.unparse(self._constants[node.id]), mode="eval").body


class _RemoveLinkedImports(ast.NodeTransformer):
    """Replace the imports between linked modules, each of which is now the one namespace."""

    def visit_Import(self, node: ast.Import) -> ast.AST | list[ast.stmt]:
        (alias,) = node.names
        module = module_in_package(alias.name)
        if not module and alias.name != PACKAGE:
            return node
        names = [alias.asname] if alias.asname else [PACKAGE, module]
        return [_namespace_as(name) for name in names if name]

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST | None:
        (alias,) = node.names
        if node.module == PACKAGE:
            return _namespace_as(alias.asname or alias.name)
        if not home_of(node):
            return node
        if alias.asname in (None, alias.name):
            return None
        return ast.parse(f"{alias.asname} = {alias.name}").body[0]


def _namespace_as(name: str) -> ast.stmt:
    return ast.Import([ast.alias(_NAMESPACE, name)])


def _fill_empty_blocks(tree: ast.Module) -> None:
    for node in ast.walk(tree):
        if getattr(node, "body", None) == []:
            node.body.append(ast.Pass())  # type: ignore[attr-defined]
        if isinstance(node, ast.Try) and not node.handlers and not node.finalbody:
            node.finalbody.append(ast.Pass())
