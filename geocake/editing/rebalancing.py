"""Even out an edited plan around the lines that were moved by hand."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from geocake.audit.intervals import metres_of, overlay, sole_holders
from geocake.drawn.edits import MARK, is_a_move
from geocake.drawn.zones import read_drawn
from geocake.editing.workspace import NOBODY
from geocake.export import shapes
from geocake.options.settings import Settings
from geocake.options.table import COMMANDS, OutputSettings, names_in
from geocake.planning.dividing import run_divide
from geocake.units import distance

if TYPE_CHECKING:
    from geopandas import GeoDataFrame

    from geocake.checking.layout import LaidZones
    from geocake.editing.workspace import EditedLines, OpenPlan, Workspace
    from geocake.model import Allocation, Graph, Network
    from geocake.plan import Plan

__all__ = ["rebalance_edits"]


def rebalance_edits(workspace: Workspace, tolerance: str | None = None) -> dict[str, Any]:
    """Divide again, as ``--previous`` with ``--keep-edits`` does, and say what to change.

    A `tolerance` takes the place of the plan's own.

    Returns
    -------
    dict
        The ``moves`` of whole features, the ``cuts`` of those that are now shared, and a
        ``message``. Nothing is written: the panel applies them, as one step that can be undone.
    """
    plan = workspace.plan()
    layout = workspace.layout()
    lines = workspace.edited_lines(plan, "rebalance")
    network = layout.problem.network
    divided = run_divide(_settings(layout, _as_previous(network, plan, lines), tolerance))
    parts, row = _parts(network.graph, lines, _laid_on(network, plan, divided))

    is_cut = np.bincount(row)[row] > 1
    is_moved = parts.agent != lines.stretches.agent[row]
    whole_moves = is_moved & ~is_cut
    moves = zip(lines.feature[row[whole_moves]], parts.agent[whole_moves], strict=True)
    moved_m = float(metres_of(network.graph, parts.take(is_moved)).sum())
    return {
        "moves": [{"feature": int(feature), "agent": int(agent)} for feature, agent in moves],
        "cuts": [
            _cut(network, plan, lines, each, parts.take(row == each))
            for each in np.unique(row[is_cut])
        ],
        "message": (
            f"Rebalancing moved {distance(moved_m, plan.units)} of line. Undo takes it back."
            if moved_m
            else "Rebalancing found no line worth moving."
        ),
    }


def _as_previous(network: Network, plan: OpenPlan, lines: EditedLines) -> GeoDataFrame:
    has_agent = lines.stretches.agent != NOBODY
    given = lines.stretches.take(has_agent)
    columns = {
        "agent": np.array(plan.instance.names, dtype=object)[given.agent],
        "source_id": shapes.source_ids(network, network.feature[given.edge]),
        MARK: lines.by_hand[has_agent],
    }
    return shapes.lines_layer(network, given, **columns)


def _settings(layout: LaidZones, previous: GeoDataFrame, tolerance: str | None) -> Settings:
    """Return the plan's own settings for dividing, without any that would write something."""
    names = {*COMMANDS["divide"]} - {*names_in(OutputSettings)} | {"units"}
    given = {name: value for name, value in layout.settings.given.items() if name in names}
    if tolerance is not None:
        given["tolerance"] = tolerance
    given["routes"] = layout.settings.work.balance == "time"  # Otherwise no load depends on them.
    return Settings("divide", {**given, "previous": previous, "keep_edits": True})


def _laid_on(network: Network, plan: OpenPlan, divided: Plan) -> Allocation:
    """Return a new plan's pieces on the open plan's network, whose edges are numbered otherwise."""
    drawn = read_drawn(divided)
    rows, _ = drawn.match_lines(network)
    agent = np.array([plan.instance.names.index(label) for label in drawn.labels])
    return sole_holders(network.graph, replace(rows, agent=agent[drawn.label[rows.agent]]))


def _parts(graph: Graph, lines: EditedLines, pieces: Allocation) -> tuple[Allocation, Any]:
    """Cut the features where the new pieces change hands. Return the parts, and each one's row."""
    features = lines.stretches
    stretches, _, owner = overlay(pieces, replace(features, agent=np.arange(len(features))))
    row = stretches.agent

    # A cut that has not moved comes back from its coordinates a hair to one side. The sliver that
    # this leaves goes with its neighbour, and a feature that is all sliver stays as it is.
    is_real = is_a_move(graph, stretches) & (owner != NOBODY)
    is_all_sliver = np.bincount(row, is_real)[row] == 0
    owner = np.where(is_all_sliver & (features.agent[row] != NOBODY), features.agent[row], owner)
    parts = replace(stretches, agent=owner).take(is_real | is_all_sliver)
    row = row[is_real | is_all_sliver]

    opens_feature = np.diff(row, prepend=-1) != 0
    opens_part = opens_feature | (np.diff(parts.agent, prepend=NOBODY) != 0)
    parts = parts.take(opens_part)
    row = row[opens_part]
    is_first = opens_feature[opens_part]
    start = np.where(is_first, features.start[row], parts.start)
    end = np.where(np.roll(is_first, -1), features.end[row], np.roll(start, -1))
    return replace(parts, start=start, end=end), row


def _cut(
    network: Network, plan: OpenPlan, lines: EditedLines, row: int, parts: Allocation
) -> dict[str, Any]:
    """Describe the parts that take one feature's place, with ends as fractions of its line."""
    line = lines.line[row]
    line_start = plan.lines.start[line]
    inner = (parts.start[1:] - line_start) / (plan.lines.end[line] - line_start)
    ends = [float(lines.start[row]), *inner.tolist(), float(lines.end[row])]
    layer = shapes.lines_layer(network, parts)
    described = [
        {
            "agent": int(parts.agent[part]),
            "start": ends[part],
            "end": ends[part + 1],
            "length_m": float(layer["length_m"].iloc[part]),
            "wkt": layer.geometry.iloc[part].wkt,
        }
        for part in range(len(parts))
    ]
    return {"feature": int(lines.feature[row]), "parts": described}
