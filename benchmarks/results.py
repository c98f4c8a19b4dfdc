"""Tables and verdicts, written as Markdown."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence


class Verdict(NamedTuple):
    """A target, and what was measured. `met` is None where the run was not the one it speaks of."""

    target: str
    measured: str
    met: bool | None


@dataclass
class Section:
    """One topic: its method and tables, and its verdicts."""

    title: str
    blocks: list[str] = field(default_factory=list)
    verdicts: list[Verdict] = field(default_factory=list)

    def say(self, text: str) -> None:
        """Add a paragraph."""
        self.blocks.append(text)

    def show(self, rows: Sequence[Mapping[str, object]]) -> None:
        """Add a table, if it has rows."""
        if rows:
            self.blocks.append(table(rows))

    def judge(self, target: str, measured: str, *, met: bool, applies: bool = True) -> None:
        """Record a target. It does not apply to a smaller input than it was set for."""
        self.verdicts.append(Verdict(target, measured, bool(met) if applies else None))

    def at_most(
        self,
        target: str,
        figures: Mapping[str, float],
        limit: float,
        style: str = "{:.3f}",
        *,
        applies: bool = True,
    ) -> None:
        """Judge a target by the worst of its cases, if there are any. NaN is a miss."""
        if not figures:
            return
        missed = [case for case, figure in figures.items() if not figure <= limit]
        worst = max(missed or figures, key=lambda case: figures[case])
        measured = style.format(figures[worst]) + (f" ({worst})" if worst else "")
        if len(figures) > 1 and not any(figures.values()) and not missed:
            measured = f"all {len(figures)} cases"
        elif len(figures) > 1:
            measured = f"{len(figures) - len(missed)} of {len(figures)} cases; worst {measured}"
        self.judge(target, measured, met=not missed, applies=applies)

    def markdown(self) -> str:
        """Return the section without its verdicts, which go in the scorecard."""
        return "\n\n".join([f"## {self.title}", *(self.blocks or ["Nothing was measured."])])


def table(rows: Sequence[Mapping[str, object]]) -> str:
    """Lay out rows under the union of their keys."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    cells = [header, *([row.get(key, "") for key in header] for row in rows)]
    lines = [" | ".join(str(cell).replace("|", "\\|") for cell in row) for row in cells]
    lines.insert(1, " | ".join(["---"] * len(header)))
    return "\n".join(f"| {line} |" for line in lines)


def scorecard(sections: Sequence[Section]) -> str:
    """Return every verdict in one table."""
    words = {True: "yes", False: "**no**", None: "not judged"}
    rows = [
        {"Section": section.title, "Target": target, "Measured": measured, "Met": words[met]}
        for section in sections
        for target, measured, met in section.verdicts
    ]
    return "## Targets\n\n" + (table(rows) if rows else "None was judged.")
