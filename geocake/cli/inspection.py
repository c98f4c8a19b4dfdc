"""Print what ``geocake inspect`` has found. The findings come as ``--json`` gives them."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.cli.messages import printable
from geocake.cli.printing import print_table, say
from geocake.units import METRES_IN, distance

if TYPE_CHECKING:
    from geocake.units import Units

__all__ = ["print_inspection"]

_PARTS_SHOWN = 5
_EXAMPLES_SHOWN = 3
_EXAMPLE_LETTERS = 20


def print_inspection(found: dict[str, Any], units: Units) -> None:
    """Print what is in a network."""
    _print_shape(found, units)
    if found["classes"]:
        _print_classes(found["classes"], found["length_m"], units)
    if found["columns"]:
        headings = ("Column", "Use as", "Commonest", "Filled", "Values")
        print_table(headings, map(_column_row, found["columns"]), left=3)
    _print_repairs(found, units)
    _print_guarantees(found["guarantees"])


def _print_shape(found: dict[str, Any], units: Units) -> None:
    length = found["length_m"]
    parts = f"Parts: {found['parts']:,}."
    if found["parts"] > 1:
        longest = [distance(metres, units) for metres in found["longest_parts_m"][:_PARTS_SHOWN]]
        parts += f" The longest: {', '.join(longest)}."
    say(
        f"{found['name']}: {distance(length, units)} in {found['features']:,} features and "
        f"{found['edges']:,} edges. CRS: {found['crs'] or 'none (a drawing)'}.",
        parts,
        f"Loops: {found['loops']:,}. Length on no loop: {found['bridges_m'] / length:.0%}.",
    )
    say(
        f"Street names: {_heading(found['name_column'])}. "
        f"Classes: {_heading(found['class_column'])}. "
        "To choose others, give --name-column and --class-column."
    )


def _heading(column: str | None) -> str:
    return "none found" if column is None else f"column {column!r}"


def _print_classes(classes: dict[str, Any], total_m: float, units: Units) -> None:
    rows = (
        (name, f"{metres / METRES_IN[units]:,.2f}", f"{metres / total_m:.1%}")
        for name, metres in classes["length_m"].items()
    )
    print_table((printable(classes["column"]), f"Length {units}", "Share"), rows)


def _column_row(column: dict[str, Any]) -> tuple[str, ...]:
    examples = [text[:_EXAMPLE_LETTERS] for text in column["examples"][:_EXAMPLES_SHOWN]]
    return (
        column["name"],
        ", ".join(column["uses"]),
        ", ".join(examples),
        f"{column['filled']:.0%}",
        f"{column['values']:,}",
    )


def _print_repairs(found: dict[str, Any], units: Units) -> None:
    say("Repairs and notes:" if found["repairs"] else "Nothing had to be repaired.")
    for repair in found["repairs"]:
        say(f"  {repair['message']}")
    for reason, metres in found["excluded"].items():
        if metres:
            say(f"Left out, {reason}: {distance(metres, units)}.")
    if found["trouble"]:
        spots = ", ".join(f"{kind} ({count:,})" for kind, count in found["trouble"].items())
        say(f"Worth a look, with --trouble FILE.gpkg: {spots}.")


def _print_guarantees(guarantees: list[dict[str, Any]]) -> None:
    rows: dict[int, dict[str, str]] = {}
    for each in guarantees:
        rows.setdefault(each["agents"], {})[each["mode"]] = f"{each['fraction']:.1%}"
    say("", "Guaranteed on this network, as a fraction of each agent's own total:")
    print_table(
        ("Agents", "Chore: at most", "Cake: at least"),
        ((agents, row["chore"], row["cake"]) for agents, row in rows.items()),
    )
    say("For more than five agents, the chore figure is proven only if their costs are alike.")
