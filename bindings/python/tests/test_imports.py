"""Imports in the package point one way, those inside functions and for type checkers too."""

import ast
from graphlib import TopologicalSorter
from pathlib import Path

PACKAGE = Path(__file__).parents[1] / "seismisfit"


def imported(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.ImportFrom) and (
            node.level or node.module.startswith("seismisfit")
        ):
            root = path.parents[node.level - 1] if node.level else PACKAGE.parent
            module = root.joinpath(*(node.module or "").split("."))
            for name in (alias.name for alias in node.names):
                files = [f"{module / name}.py", module / name / "__init__.py", f"{module}.py"]
                if "_native" not in (name, module.name):
                    yield next(filter(Path.exists, map(Path, [*files, module / "__init__.py"])))


def test_no_file_imports_itself_by_any_route():
    links = {path: set(imported(path)) for path in PACKAGE.rglob("*.py")}
    assert sum(map(len, links.values())) > len(links)
    TopologicalSorter(links).prepare()
