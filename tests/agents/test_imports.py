"""The modules of the package import each other in one direction only."""

import ast
from graphlib import TopologicalSorter

from tests.support import ROOT


def imports(node):
    """Yield what is imported when the code runs, even inside a function."""
    if isinstance(node, ast.ImportFrom):
        yield node.module
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def test_there_is_no_import_cycle():
    needs = {
        ".".join(path.relative_to(ROOT).with_suffix("").parts): {
            *imports(ast.parse(path.read_text(encoding="utf-8")))
        }
        for package in ("agents", "folder")
        for path in (ROOT / "geocake" / package).rglob("*.py")
    }
    order = list(TopologicalSorter(needs).static_order())
    chain = ("tables.table", "roster", "tables.workbook", "tables.files")
    places = [order.index(f"geocake.agents.{module}") for module in chain]
    assert places == sorted(places)
