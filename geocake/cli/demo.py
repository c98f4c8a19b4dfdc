"""``geocake demo``."""

from pathlib import Path
from typing import Any

from geocake.cli.divide import divide_and_print
from geocake.cli.flags import with_flags

__all__ = ["demo"]

_PACKAGE = Path(__file__).parents[1]


@with_flags("demo")
def demo(**options: Any) -> None:
    """Divide the roads of Coquimbo, Chile, among four contractors.

    It works offline, and writes in geocake-demo unless -o says otherwise. The rates are examples.
    """
    from geocake.folder.inputs import recover_and_gather
    from geocake.sources.source import OSM_CREDIT

    data = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent / "data"
    sample = {
        "source": data / "coquimbo_roads.zip",
        "agents": data / "contractors.csv",
        "output": Path("geocake-demo"),
        "title": "Road maintenance in Coquimbo and La Serena",
        "credit": OSM_CREDIT,
    }
    divide_and_print(recover_and_gather("divide", options).over(sample))
