"""Which source files a module may import, at any depth and from inside any function."""

import ast

from support.paths import ROOT


def _imported(node, for_types):
    if not for_types and isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        return
    if isinstance(node, ast.ImportFrom):
        yield from (node.module, *(f"{node.module}.{name.name}" for name in node.names))
    if isinstance(node, ast.Import):
        yield from (name.name for name in node.names)
    for child in ast.iter_child_nodes(node):
        yield from _imported(child, for_types)


def imported_by(path, *, for_types=False):
    return set(_imported(ast.parse(path.read_text(encoding="utf-8")), for_types))


def reached_from(module):
    found, waiting = set(), [module]
    while waiting:
        path = ROOT / "pipeline" / (waiting.pop().replace(".", "/") + ".py")
        if path.is_file() and path not in found:
            found.add(path)
            waiting += imported_by(path)
    return {path.relative_to(ROOT).as_posix() for path in found}
