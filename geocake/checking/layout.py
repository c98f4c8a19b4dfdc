"""Lay drawn zones on their network: everything that a check does before it judges."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from geocake.audit.intervals import joined
from geocake.audit.zones import ZoneGraph
from geocake.checking.inheriting import find_source, with_saved_settings
from geocake.checking.labels import agent_of_labels, choose_roster, given_roster, saved_roster
from geocake.checking.leftovers import select_zones, without_duplicates
from geocake.checking.listing import border_layer, border_notes, missing_lines, stray_lines
from geocake.checking.rebuilding import has_other_links, rebuild_network
from geocake.checking.terms import award_notes, count_lots, rules_for, with_lots
from geocake.drawn.borders import read_polygons
from geocake.drawn.edits import hand_moved
from geocake.drawn.zones import read_drawn
from geocake.errors import InputError
from geocake.folder.storage import check_output
from geocake.model import Allocation
from geocake.notes import collecting, record, warn
from geocake.planning.problem import pose, share_depots
from geocake.progress import phase
from geocake.units import speaking_in

if TYPE_CHECKING:
    from collections.abc import Callable

    from geopandas import GeoDataFrame

    from geocake.agents import Roster
    from geocake.audit import AuditRules
    from geocake.checking.explaining import LooseLines
    from geocake.checking.leftovers import Selected
    from geocake.drawn.zones import Drawn
    from geocake.model import Bools, Instance, Ints
    from geocake.options.settings import Settings
    from geocake.planning.problem import PlanningProblem
    from geocake.report import Report

__all__ = ["LaidZones", "lay_out"]

_NO_SOURCE = (
    "The zones were not compared with their source, so streets may be missing from them. Give "
    "--source to find every gap."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class LaidZones:
    """Zones as they lie on their network, ready to be judged.

    Attributes
    ----------
    pieces
        What each agent has. Pieces may overlap, and leave gaps.
    rules
        What they are judged by.
    settings
        Those that were given, with those of the saved plan that still apply.
    report
        The report that was saved with the zones, if it is that of these agents.
    has_source
        Whether the network is the zones' source, and was not rebuilt from the zones themselves.
    edited
        The stretches that were moved by hand, each with the agent that it was moved to.
    loose
        The faults whose lines are not on the network.
    borders
        For polygons, the lines that the tolerance at their borders decided.
    """

    problem: PlanningProblem
    pieces: Allocation
    rules: AuditRules
    settings: Settings
    report: Report | None
    has_source: bool
    edited: Allocation
    loose: tuple[LooseLines, ...] = ()
    borders: GeoDataFrame | None = None


def lay_out(given: Settings) -> LaidZones:
    """Read the zones, their network and their agents, and match them with each other."""
    if given.checking.zones is None:
        raise InputError("Give the zones to check: a file, or the folder of a plan.")
    phase("Reading the zones", 0.0, 0.1)
    with collecting() as notes:
        layout = _read_and_lay_out(given)
    # The panel judges a layout long after it was made, so the layout carries its own notes.
    problem = layout.problem
    known = {note.message for note in (*problem.network.repairs, *problem.notes)}
    added = [note for note in notes if note.message not in known]
    return replace(layout, problem=replace(problem, notes=(*problem.notes, *added)))


def _read_and_lay_out(given: Settings) -> LaidZones:
    checking = given.checking
    drawn = read_drawn(
        checking.zones,
        layer=checking.zones_layer,
        column=checking.agent_column,
        layer_flag="--zones-layer",
    )
    saved_agents = saved_roster(drawn, given.work)
    settings = with_saved_settings(given, drawn.report, same_agents=saved_agents is not None)
    # The units may come from the saved plan, and so differ from those that the run began with.
    with speaking_in(settings.output.units):
        return _lay_out(drawn, saved_agents, given, settings)


def _lay_out(
    drawn: Drawn, saved_agents: Roster | None, given: Settings, settings: Settings
) -> LaidZones:
    report = drawn.report if saved_agents else None
    agents = given_roster(given.work)  # A bad table is refused before the network is read.
    source = find_source(drawn, settings.reading, given.given)
    network = source or rebuild_network(drawn, settings, where=given.reading.where)
    check_output(settings.output, inputs=settings.inputs, on_earth=network.crs is not None)

    phase("Matching the zones", 0.2, 0.4)
    selected = select_zones(drawn, network)
    roster = choose_roster(selected.drawn, agents, saved_agents, given.work)
    agent = agent_of_labels(selected.drawn, roster)
    settings = settings.over({"agents": roster})
    is_tender = report is not None and not report.aims_at_fairness
    posed = partial(pose, network, roster, settings.work, may_be_free=is_tender)
    problem = _pose_without_source(posed) if source is None else posed()

    if count_lots(report):  # Lots were drawn before their winners were known.
        problem = replace(problem, instance=replace(problem.instance, depots=None))

    record([*selected.notes, *award_notes(report)])
    nothing = Allocation.from_pieces([])
    layout = LaidZones(
        problem=problem,
        pieces=nothing,
        rules=rules_for(report, problem),
        settings=settings,
        report=report,
        has_source=source is not None,
        edited=nothing,
    )
    if drawn.are_polygons:
        layout = _with_polygons(layout, selected.drawn, agent)
    else:
        layout = _with_lines(layout, selected, agent)
    if not len(layout.pieces):
        raise InputError(
            "The zones lie on no line of the network. Check that both are of the same place, and "
            "that each has the right coordinate system."
        )
    at_depot = _reach_their_depots(problem.instance, layout.pieces)
    return replace(layout, problem=share_depots(layout.problem, at_depot))


def _pose_without_source(posed: Callable[[], PlanningProblem]) -> PlanningProblem:
    try:
        problem = posed()
    except InputError as error:
        raise InputError(f"{error} With no --source, the zones are the network.") from None
    warn("no source", _NO_SOURCE)
    return problem


def _with_polygons(layout: LaidZones, drawn: Drawn, agent: Ints) -> LaidZones:
    problem = layout.problem
    tolerance_m = layout.settings.checking.border_tolerance
    named = drawn.label >= 0
    polygons = drawn.shapes_on(problem.network)[named]
    pieces, on_borders = read_polygons(
        problem.network, polygons, agent[drawn.label[named]], tolerance_m, problem.instance
    )
    borders = border_layer(problem.network, problem.instance.names, on_borders)
    record(border_notes(borders, tolerance_m))
    return replace(layout, pieces=pieces, borders=borders)


def _with_lines(layout: LaidZones, selected: Selected, agent: Ints) -> LaidZones:
    has_source = layout.has_source
    drawn = selected.drawn
    problem = layout.problem
    network = problem.network
    rows, stray_m = drawn.match_lines(network)
    pieces = replace(rows, agent=agent[drawn.label[rows.agent]])
    if has_source or not drawn.are_pieces:  # A plan's own pieces never repeat each other.
        pieces, notes = without_duplicates(
            network, pieces, problem.instance, across_agents=has_source
        )
        record(notes)

    loose = stray_lines(drawn, stray_m - selected.left_out_m, network)
    rules = layout.rules
    if not has_source:
        loose += missing_lines(drawn, network)
        if has_other_links(drawn, network):
            rules = replace(rules, guessed=network.is_link)
    if count_lots(layout.report):
        rules = with_lots(rules, drawn, rows)
    edited = layout.edited
    # If the report is of other agents, lines that differ from its plan were not moved by hand.
    if layout.report is not None or drawn.report is None:
        edited = hand_moved(drawn, network, rows)
        edited = replace(edited, agent=agent[edited.agent])
    return replace(layout, pieces=pieces, rules=rules, edited=edited, loose=loose)


def _reach_their_depots(instance: Instance, pieces: Allocation) -> Bools:
    if instance.depots is None:
        return np.zeros(instance.n_agents, dtype=bool)
    zones = ZoneGraph.build(instance.graph, joined(pieces))
    return zones.depot_parts(instance.depots, instance.n_agents) >= 0
