"""Write what is made from the table of options: the typed keywords and the manual's tables.

Type checkers and editors read only source text, so the keywords can't be built on import. Run
``python -m geocake.options.generate`` in a checkout after changing the table.
"""

from __future__ import annotations

import re
import textwrap
from pathlib import Path

from geocake.options.option import Option
from geocake.options.signatures import describe, keyword_hint
from geocake.options.table import COMMANDS, OPTIONS

__all__ = ["generated_files"]

_KEYWORDS = Path(__file__).with_name("keywords.py")
_MANUAL = Path(__file__).parents[2] / "docs/reference/options.md"

# The arguments that each public function spells out for itself.
_POSITIONAL = {
    "divide": ("source", "agents"),
    "check": ("zones",),
    "award": ("lots", "bids"),
    "route": ("plan",),
    "inspect": ("source",),
}
_NO_FLAG = ("zones", "lots", "plan")
_DOCSTRING_WIDTH = 90  # With its indent and quotes, a line then stays within 100 columns.
_TABLE_IN_MANUAL = re.compile(r"(<!-- options: (.+) -->\n)(?:\|.*\n)*")

_HEAD = '''"""The public functions' typed keywords. `generate` writes this file: do not edit it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Literal, TypedDict

if TYPE_CHECKING:
    from collections.abc import Sequence

    from geocake.options.option import Agents, FilePath, Source, Table
'''


def generated_files() -> dict[Path, str]:
    """Return the text that each file should have."""
    manual = _MANUAL.read_text(encoding="utf-8")
    return {
        _KEYWORDS: "\n\n".join([_HEAD, *map(_keywords_class, _POSITIONAL)]),
        _MANUAL: _TABLE_IN_MANUAL.sub(lambda found: found[1] + _manual_table(found[2]), manual),
    }


def _keywords_class(command: str) -> str:
    lines = [
        f"class {command.title()}Keywords(TypedDict, total=False):",
        f'    """The options that `geocake.{command}` takes by keyword."""',
        "",
    ]
    for name in COMMANDS[command]:
        if name not in _POSITIONAL[command]:
            lines += _keyword(OPTIONS[name])
    return "\n".join(lines) + "\n"


def _keyword(option: Option) -> list[str]:
    hint = keyword_hint(option).replace("'", '"')
    annotation = hint if hint == "Any" else f"{hint} | None"
    text = describe(option)
    if default := _default(option):
        text += f" Default: {default}."
    wrapped = "\n    ".join(textwrap.wrap(text, _DOCSTRING_WIDTH))
    return [f"    {option.name}: {annotation}", f'    """{wrapped}"""']


def _default(option: Option) -> str:
    if isinstance(option.default, float):
        return f"{option.default:g}"
    return str(option.default) if type(option.default) in (str, int) else ""


def _manual_table(section: str) -> str:
    rows = ["| Option | Default | Meaning |", "|---|---|---|"]
    for option in OPTIONS.values():
        if option.section == section and option.name not in _NO_FLAG:
            usage = " ".join(filter(None, (option.flag, option.placeholder))).replace("|", r"\|")
            meaning = re.sub(r"--[a-z-]+", r"`\g<0>`", option.help)
            if option.repeated:
                meaning += " May be repeated."
            rows.append(f"| `{usage}` | {_default(option)} | {meaning} |")
    return "\n".join(rows) + "\n"


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_bytes(text.encode())
