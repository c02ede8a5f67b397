"""Which names a piece of Python binds and uses, and how to shorten a function's own."""

import ast
from collections.abc import Collection, Iterable, Iterator
from string import ascii_letters

_COMPREHENSIONS = (ast.ListComp, ast.SetComp, ast.DictComp, ast.GeneratorExp)
_SCOPES = (ast.FunctionDef, ast.Lambda, ast.ClassDef, *_COMPREHENSIONS)


def walk_all(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """These nodes and everything within them."""
    for node in nodes:
        yield from ast.walk(node)


def walk_scope(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """As `walk_all`, but without entering a function, a class or a comprehension."""
    for node in nodes:
        yield node
        if not isinstance(node, _SCOPES):
            yield from walk_scope(ast.iter_child_nodes(node))


def bound_by(nodes: Iterable[ast.AST]) -> list[str]:
    """The names that these nodes bind or delete, with repeats. Their children do not count."""
    names = []
    for node in nodes:
        match node:
            case ast.Name(name, ast.Store() | ast.Del()) | ast.arg(name):
                names.append(name)
            case ast.FunctionDef(name) | ast.ClassDef(name) | ast.ExceptHandler(_, str(name)):
                names.append(name)
            case ast.alias(name, other_name):
                names.append(other_name or name.partition(".")[0])
    return names


def declared_global(nodes: Iterable[ast.AST]) -> set[str]:
    """The names in any `global` statement within these nodes."""
    return {name for node in walk_all(nodes) if isinstance(node, ast.Global) for name in node.names}


def globals_bound_by(statement: ast.stmt) -> set[str]:
    """The globals that a module's statement may bind, now or when its functions are called."""
    return {*bound_by(walk_scope([statement])), *declared_global([statement])}


def free_names(node: ast.AST) -> set[str]:
    """The names that `node` may look up in its module or among the built-ins."""
    if isinstance(node, ast.Name):
        return {node.id}
    if not isinstance(node, ast.FunctionDef):
        return {name for child in ast.iter_child_nodes(node) for name in free_names(child)}
    inside = {name for statement in node.body for name in free_names(statement)}
    outside = {name for part in (node.args, *node.decorator_list) for name in free_names(part)}
    return (inside - set(_locals_of(node))) | outside | declared_global([node])


def shorten_locals(function: ast.FunctionDef, keywords: Collection[str] | None) -> None:
    """Rename a function's locals to single letters, which all functions then share.

    A parameter keeps its name if it is among the `keywords` that the program's calls use. None
    stands for any keyword at all. A name that is hard to rename safely also stays as it is.
    """
    nodes = [*_parameters(function), *walk_all(function.body)]
    if any(isinstance(node, ast.ClassDef) for node in nodes):
        return  # The names in a class's body are attributes.
    fixed = declared_global([function])
    fixed |= set(bound_by(node for node in nodes if isinstance(node, ast.FunctionDef | ast.alias)))
    fixed |= {name for node in nodes if isinstance(node, ast.Nonlocal) for name in node.names}
    parameters = {node.arg for node in nodes if isinstance(node, ast.arg)}
    fixed |= parameters if keywords is None else parameters & set(keywords)

    renamed = [name for name in dict.fromkeys(_locals_of(function)) if name not in fixed]
    present = {*bound_by(nodes), *(node.id for node in nodes if isinstance(node, ast.Name))}
    taken = (present - set(renamed)) | fixed | set(keywords or ())
    short = dict(zip(renamed, (each for each in ascii_letters if each not in taken), strict=False))
    if len(short) < len(renamed):
        return
    for node in nodes:
        if isinstance(node, ast.Name):
            node.id = short.get(node.id, node.id)
        elif isinstance(node, ast.arg):
            node.arg = short.get(node.arg, node.arg)
        elif isinstance(node, ast.ExceptHandler) and node.name:
            node.name = short.get(node.name, node.name)


def _parameters(function: ast.FunctionDef) -> list[ast.arg]:
    return [node for node in ast.iter_child_nodes(function.args) if isinstance(node, ast.arg)]


def _locals_of(function: ast.FunctionDef) -> list[str]:
    return bound_by([*_parameters(function), *walk_scope(function.body)])
