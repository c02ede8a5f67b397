"""The firmware's modules, as one board gets them."""

import ast
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import firmware

PACKAGE = "firmware"


def read_modules(*overlays: Path) -> dict[str, str]:
    """Every module by name. One in a board's folder replaces the firmware's of that name."""
    folders = (Path(firmware.__file__).parent, *overlays)
    return {
        path.stem: path.read_text(encoding="utf-8-sig")
        for folder in folders
        for path in sorted(folder.glob("*.py"))
    }


def needed_by(root: str, modules: Mapping[str, str]) -> dict[str, str]:
    """`root` and all that it imports, each module after its own imports."""
    found: dict[str, str] = {}
    seen = set()

    def visit(name: str) -> None:
        if name in modules and name not in seen:
            seen.add(name)
            for other in _imports(ast.parse(modules[name], f"{name}.py")):
                visit(other)
            found[name] = modules[name]

    visit(root)
    return found


def home_of(node: ast.ImportFrom) -> str | None:
    """The `x` of `from firmware.x import ...`."""
    package, _, module = (node.module or "").partition(".")
    return module if package == PACKAGE and module else None


def is_for_type_checkers(node: ast.AST) -> bool:
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def literal_in_const(value: ast.expr) -> ast.Constant | None:
    """The `3` of `const(3)`."""
    match value:
        case ast.Call(ast.Name("const"), [argument]):
            with suppress(ValueError):  # A user's module may give an expression.
                return ast.Constant(ast.literal_eval(argument))
    return None


def _imports(node: ast.AST) -> Iterator[str]:
    if isinstance(node, ast.ImportFrom):
        if node.module == PACKAGE:
            yield from (alias.name for alias in node.names)
        elif home := home_of(node):
            yield home
    elif not is_for_type_checkers(node):
        for child in ast.iter_child_nodes(node):
            yield from _imports(child)
