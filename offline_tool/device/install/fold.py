"""Put the value of each `const` in its place, across modules.

MicroPython folds a constant only in the module that defines it. Anywhere else it costs a look-up
at each use, and RAM for its name and for the whole module that holds it.
"""

import ast
from collections.abc import Mapping

from offline_tool.device.install.sources import home_of, is_for_type_checkers, literal_in_const


def fold(name: str, modules: Mapping[str, str]) -> str:
    """The module's source without imported constants, and without what only a type checker reads.

    Every module still offers the names that it defines. Line numbers are lost.
    """
    return ast.unparse(_Folder(modules).visit(ast.parse(modules[name])))


def _constant_in(statement: ast.stmt) -> tuple[str, ast.Constant] | None:
    match statement:
        case ast.Assign([ast.Name(name)], value) if literal := literal_in_const(value):
            return name, literal
    return None


class _Folder(ast.NodeTransformer):
    def __init__(self, modules: Mapping[str, str]) -> None:
        self._modules = modules
        self._values: dict[str, ast.Constant] = {}

    def visit_If(self, node: ast.If) -> ast.AST | None:
        return None if is_for_type_checkers(node) else self.generic_visit(node)

    def visit_Assign(self, node: ast.Assign) -> ast.AST | None:
        return None if ast.unparse(node.targets[0]) == "__all__" else self.generic_visit(node)

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        if not (home := home_of(node)):
            return node
        offered = dict(filter(None, map(_constant_in, ast.parse(self._modules[home]).body)))
        for each in node.names:
            if each.name in offered:
                self._values[each.asname or each.name] = offered[each.name]
        # The compiler knows `const` without an import.
        unneeded = {*offered, "const", "TYPE_CHECKING"}
        node.names = [each for each in node.names if each.name not in unneeded]
        return node if node.names else ast.Pass()

    def visit_Name(self, node: ast.Name) -> ast.AST:
        return self._values.get(node.id, node)
