"""The modules of the package import each other in one direction only.

The floors of whole packages are held by import-linter, as pyproject.toml sets them out.
"""

import ast
from graphlib import TopologicalSorter

from geocake.export.formats import ON_REQUEST
from geocake.options.names import FORMAT_NAMES, METHOD_NAMES
from geocake.protocols import METHODS
from tests.support import ROOT


def module_name(path):
    return ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__")


MODULES = {module_name(path): path for path in (ROOT / "geocake").rglob("*.py")}


def imports(node):
    """Yield what is imported when the code runs, even inside a function."""
    if isinstance(node, ast.ImportFrom):
        for alias in node.names:
            submodule = f"{node.module}.{alias.name}"
            yield submodule if submodule in MODULES else node.module
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
        for child in ast.iter_child_nodes(node):
            yield from imports(child)


def needs():
    return {
        name: set(imports(ast.parse(path.read_text(encoding="utf-8"))))
        for name, path in MODULES.items()
    }


def test_there_is_no_import_cycle():
    order = list(TopologicalSorter(needs()).static_order())  # This raises on a cycle.
    assert set(order) >= MODULES.keys()


def test_the_model_knows_no_other_package():
    known = {
        other.split(".")[1]
        for name, others in needs().items()
        for other in others
        if name.startswith("geocake.model") and other.startswith("geocake.")
    }
    assert known == {"model", "errors"}


def test_the_options_know_the_names_of_what_lies_above_them():
    assert (tuple(ON_REQUEST), tuple(METHODS)) == (FORMAT_NAMES, METHOD_NAMES)
