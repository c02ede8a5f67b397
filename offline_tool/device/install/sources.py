"""The firmware's modules, as one board gets them."""

import ast
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from pathlib import Path

import firmware
from offline_tool.errors import InputError

PACKAGE = "firmware"


def read_modules(*overlays: Path) -> dict[str, str]:
    """Every module's source by name. One in a board's folder replaces the firmware's of that name.

    On the board they all lie in the package `firmware`, so a folder's `import part` and
    `from . import part` are rewritten as `from firmware import part`, on the same line.
    """
    own = _read_folder(Path(firmware.__file__).parent)
    added = {name: text for folder in overlays for name, text in _read_folder(folder).items()}
    subfolders = {path.parent.name for folder in overlays for path in folder.glob("*/*.py")}
    for name, source in added.items():
        with suppress(SyntaxError):  # `needed_by` reports it, if the board needs this module.
            added[name] = _rewrite_imports(name, source, added.keys() - {name}, subfolders)
    return own | added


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
    return module_in_package(node.module or "")


def module_in_package(dotted_name: str) -> str | None:
    """The `x` of `firmware.x`."""
    package, _, module = dotted_name.partition(".")
    return module if package == PACKAGE and module else None


def is_for_type_checkers(node: ast.AST) -> bool:
    """Whether this is `if TYPE_CHECKING:`, whose body never runs."""
    return isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"


def literal_in_const(value: ast.expr) -> ast.Constant | None:
    """The `3` of `const(3)`."""
    match value:
        case ast.Call(ast.Name("const"), [argument]):
            with suppress(ValueError):  # A user's module may give an expression.
                return ast.Constant(ast.literal_eval(argument))
    return None


def _read_folder(folder: Path) -> dict[str, str]:
    sources = {}
    for path in sorted(folder.glob("*.py")):
        try:
            sources[path.stem] = path.read_text(encoding="utf-8-sig")
        except UnicodeDecodeError:
            raise InputError(f"cannot read {path}: it is not UTF-8; save it as UTF-8") from None
    return sources


def _import_statements(node: ast.AST) -> Iterator[ast.Import | ast.ImportFrom]:
    """Each import that can run, in the order of the source."""
    if isinstance(node, ast.Import | ast.ImportFrom):
        yield node
    only_else = isinstance(node, ast.If) and is_for_type_checkers(node)
    for child in getattr(node, "orelse", ()) if only_else else ast.iter_child_nodes(node):
        yield from _import_statements(child)


def _imports(tree: ast.Module) -> Iterator[str]:
    """The names of the package's modules that `tree` imports."""
    for node in _import_statements(tree):
        if isinstance(node, ast.Import):
            yield from filter(None, (module_in_package(alias.name) for alias in node.names))
        elif node.module == PACKAGE:
            yield from (alias.name for alias in node.names)
        elif home := home_of(node):
            yield home


def _rewrite_imports(
    name: str, source: str, siblings: Collection[str], subfolders: Collection[str]
) -> str:
    lines = source.encode().splitlines(keepends=True)  # The parser counts columns in bytes.
    for node in reversed(list(_import_statements(ast.parse(source)))):
        _refuse_subfolder(name, node, subfolders)
        rewritten = _through_package(node, siblings)
        if rewritten and node.end_lineno:
            first, last = node.lineno - 1, node.end_lineno - 1
            # An import of several lines is continued over as many, so that line numbers stay.
            statement = rewritten.replace(" ", " " + "\\\n" * (last - first), 1).encode()
            before, after = lines[first][: node.col_offset], lines[last][node.end_col_offset :]
            lines[first : last + 1] = (before + statement + after).splitlines(keepends=True)
    return b"".join(lines).decode()


def _through_package(node: ast.Import | ast.ImportFrom, siblings: Collection[str]) -> str | None:
    """The same import by way of `firmware`, or None if it needs no change."""
    if isinstance(node, ast.ImportFrom):
        if node.level == 1 or (not node.level and node.module in siblings):
            module = f"{PACKAGE}.{node.module}" if node.module else PACKAGE
            return ast.unparse(ast.ImportFrom(module, node.names, 0))
    elif any(alias.name in siblings for alias in node.names):
        return "; ".join(
            (f"from {PACKAGE} " if alias.name in siblings else "") + f"import {ast.unparse(alias)}"
            for alias in node.names
        )
    return None


def _refuse_subfolder(
    name: str, node: ast.Import | ast.ImportFrom, subfolders: Collection[str]
) -> None:
    """Refuse an import from a subfolder of a board's folder, since subfolders are not flashed."""
    if isinstance(node, ast.ImportFrom):
        base = ".".join(filter(None, [PACKAGE if node.level else "", node.module]))
        imported = [f"{base}.{alias.name}" for alias in node.names]
    else:
        imported = [alias.name for alias in node.names]
    for dotted_name in imported:
        folder = (module_in_package(dotted_name) or "").partition(".")[0]
        if folder in subfolders:
            raise InputError(
                f"{name}.py, line {node.lineno}: {folder} is a folder, and only the modules beside "
                "board.toml are flashed; move its modules there"
            )
