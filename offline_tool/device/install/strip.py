"""Shrink the firmware for a board that must compile it in a few kilobytes of heap.

There, every name and every module costs RAM for good, a function's parse tree needs free heap in
one piece, and the compiler neither folds constants nor reads variable annotations. So all modules
are linked into one namespace and stored as one definition a line, which a small `main.py`
compiles in turn. A general minifier sees one file at a time, and cannot do this.

The program is `boot.run()`. If `boot` also defines `load`, it is `boot.run(boot.load())`, in two
stages: the code that only `load` needs is deleted before the rest is compiled. So `load` must
return plain data.
"""

import ast
from collections.abc import Iterator, Mapping

from offline_tool.device.install.namespace import Statement, is_same_import, link, refuse_clashes
from offline_tool.device.install.scopes import (
    bound_by,
    free_names,
    globals_bound_by,
    shorten_locals,
    walk_all,
    walk_scope,
)
from offline_tool.errors import InputError

PROGRAM = "d2d_node.txt"

# The loader shares the program's namespace, so its own names start with `_d2d`. A collection
# before every allocation packs what survives at the bottom of the heap. The loader calls `load`
# itself, because a call within `exec` would overflow the stack.
_LOADER = f"""\
import gc
gc.threshold(1)
with open({PROGRAM!r}) as _d2d_file:
 _d2d=_d2d_file.readline()
 while _d2d:
  _d2d=_d2d.replace('\\t','\\n')
  if _d2d=='load\\n':
   _d2d_data=load()
  else:
   exec(_d2d)
  _d2d=_d2d_file.readline()
del _d2d_file
gc.threshold(-1)
"""
_METHOD = "_d2d_def"
_PURE_CALLS = {"bytes", "len", "range", "tuple"}
"""An assignment that calls only these can be left out if nothing reads it."""


def strip(sources: Mapping[str, str]) -> dict[str, str]:
    """The board's files by name, from modules that each come after those they import.

    Raises `InputError` for source whose meaning could not be kept.
    """
    linked = [Statement("main", ast.parse("import gc").body[0]), *link(sources)]
    in_boot = _globals_of([each for each in linked if each.module == "boot"])
    if "run" not in in_boot:
        raise InputError("boot.py must define `run`, which starts the node")
    running = _needed_for({"run", "gc"}, linked)
    loading = []
    if "load" in in_boot:
        # A definition that reads a global must run in its original order, since `load` may change
        # that global.
        ours = _globals_of(running)
        early = [each for each in running if _read_when_defined(each.node) & ours]
        loading = _needed_for({"load", *_globals_of(early)}, linked)
    program = [each for each in linked if each in loading or each in running]
    refuse_clashes(program)
    _shorten(program)

    lines = _lines(loading)
    if loading:
        lines.append("load")
        defined = set(bound_by(walk_scope(each.node for each in loading)))
        lines += [f"del {name}" for name in sorted(defined - _globals_of(running))]
    lines += _lines([each for each in running if each not in loading])
    return {
        PROGRAM: "".join(_as_one_line(line) for line in lines),
        "main.py": _LOADER + ("run(_d2d_data)\n" if loading else "run()\n"),
    }


def _globals_of(program: list[Statement]) -> set[str]:
    return {name for statement in program for name in globals_bound_by(statement.node)}


def _only_defines(node: ast.stmt) -> bool:
    """Whether the statement does nothing but give a value to a name."""
    match node:
        case ast.FunctionDef(decorator_list=[]) | ast.ClassDef(decorator_list=[]):
            return True
        case ast.Assign([ast.Name()], value):
            calls = [each.func for each in ast.walk(value) if isinstance(each, ast.Call)]
            return all(ast.unparse(function) in _PURE_CALLS for function in calls)
    return isinstance(node, ast.Import | ast.ImportFrom)


def _read_when_defined(node: ast.AST) -> set[str]:
    """The names that a statement reads as it runs, and not just when its functions are called."""
    if isinstance(node, ast.ClassDef):
        return {name for part in ast.iter_child_nodes(node) for name in _read_when_defined(part)}
    if isinstance(node, ast.FunctionDef):
        return free_names(node.args)
    return free_names(node.value if isinstance(node, ast.Assign) else node)


def _needed_for(roots: set[str], program: list[Statement]) -> list[Statement]:
    """The statements that have an effect of their own, and all that they and `roots` mention."""
    needed = set(roots)
    while True:
        kept = [
            each
            for each in program
            if not _only_defines(each.node) or globals_bound_by(each.node) & needed
        ]
        mentioned = {name for each in kept for name in _mentions(each.node)}
        if mentioned <= needed:
            return kept
        needed |= mentioned


def _mentions(statement: ast.stmt) -> Iterator[str]:
    """A global may also be reached as `module.name`, or by `getattr(module, "name")`."""
    yield from free_names(statement)
    for node in ast.walk(statement):
        match node:
            case ast.Attribute(attr=name) | ast.Constant(str(name)):
                yield name


def _shorten(program: list[Statement]) -> None:
    nodes = [statement.node for statement in program]
    used = [node.arg for node in walk_all(nodes) if isinstance(node, ast.keyword)]
    keywords = None if None in used else set(filter(None, used))  # None comes from `**mapping`.
    for node in nodes:
        for member in node.body if isinstance(node, ast.ClassDef) else [node]:
            if isinstance(member, ast.FunctionDef):
                shorten_locals(member, keywords)


def _lines(program: list[Statement]) -> list[str]:
    """The source of each piece to compile. An import that several modules make comes once."""
    lines: list[str] = []
    last_binding: dict[str, ast.stmt] = {}
    for node in (statement.node for statement in program):
        names = globals_bound_by(node)
        if not any(is_same_import(node, last_binding[n]) for n in names & last_binding.keys()):
            lines += _method_by_method(node) if isinstance(node, ast.ClassDef) else [_source(node)]
        last_binding |= dict.fromkeys(names, node)
    return lines


def _method_by_method(node: ast.ClassDef) -> list[str]:
    """A class as an empty one and its methods, so that no parse tree holds more than one method.

    A class stays whole unless it holds only plain methods, which mean the same outside it.
    """
    methods = [member for member in node.body if isinstance(member, ast.FunctionDef)]
    names = {method.name for method in methods}
    if (
        len(methods) < len(node.body)
        or node.decorator_list
        or {"super", "__class__"} & free_names(node)
        or {"__new__", "__setattr__", "__delattr__"} & names  # Needed as the class is made.
        or any(method.decorator_list or free_names(method.args) & names for method in methods)
    ):
        return [_source(node)]
    node.body = [ast.Pass()]
    lines = [_source(node)]
    for method in methods:
        name, method.name = method.name, _METHOD  # Its own name might be that of a global.
        lines.append(f"{_source(method)}\n{node.name}.{name}={_METHOD}\ndel {_METHOD}")
    return lines


def _source(node: ast.stmt) -> str:
    return ast.unparse(ast.fix_missing_locations(node))


def _as_one_line(source: str) -> str:
    """Tabs stand for line ends, and one space for each level of indentation."""
    lines = ((line, line.lstrip()) for line in source.splitlines() if line)
    return "\t".join(" " * ((len(line) - len(text)) // 4) + text for line, text in lines) + "\n"
