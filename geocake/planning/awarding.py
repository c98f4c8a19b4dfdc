"""Award lots: the way through from their plan and the bids to a plan of the winners."""

from __future__ import annotations

import math
from dataclasses import replace
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from geocake.agents.rates.pricing import NEXT_TO_NOTHING
from geocake.audit import audit, measure
from geocake.certificate import certify
from geocake.errors import CheckError, InputError
from geocake.export.lots import lots_of
from geocake.export.routes import without_routes
from geocake.folder.inputs import recover_and_gather
from geocake.folder.record import is_as_written
from geocake.folder.storage import FORMAT, check_output, plan_folder
from geocake.model import Allocation, Densities, Graph, Instance
from geocake.notes import recorded, warn
from geocake.options.keywords import AwardKeywords
from geocake.options.settings import READING, ROUTING, Settings
from geocake.options.signatures import with_keywords
from geocake.options.table import BREADTHS
from geocake.plan import Plan, deliver, load_plan
from geocake.planning.assembly import refuse_faults
from geocake.planning.contracts import contract_layers, winners_figures, with_bill
from geocake.planning.evaluating import evaluate
from geocake.planning.reporting import cheapest_single
from geocake.planning.routes import driving_terms
from geocake.planning.running import running
from geocake.planning.signed import OPEN, SignedAward
from geocake.progress import phase
from geocake.protocols.guarantees import no_guarantee
from geocake.report import BoundCause, GuaranteeOutcome
from geocake.report.routes import ROUTE_NOTES
from geocake.tendering.bids import read_bids
from geocake.units import speaking_in

if TYPE_CHECKING:
    from collections.abc import Mapping, Sequence
    from os import PathLike

    from geocake.export.layers import Layers
    from geocake.model import Floats
    from geocake.options.option import Agents
    from geocake.tendering.assignment import Award
    from geocake.tendering.bids import Bids

__all__ = ["award", "run_award"]

# An award looks like its lots unless told otherwise, and `check` can find the same lines again.
_LOOKS = ("title", "credit", "units", "tiles", "tiles_credit")
_LINES = ("source", *READING, "points", "points_weight", "points_distance")
_PASSED_OVER = {"rows passed over", "columns passed over"}


@with_keywords("award")
def award(
    lots: Plan | str | PathLike[str] | None = None,
    bids: Agents | Sequence[Agents] | None = None,
    **options: Unpack[AwardKeywords],
) -> Plan:
    """Give each lot to one bidder, for the least total within the caps.

    Parameters
    ----------
    lots
        A plan, or its folder. Each zone is a lot. The plan's source is not needed.
    bids
        A filled bid form, or any table of agents with rates, or a list of those. A bidder's ``no``,
        lump sum and limits on its share hold.

    Returns
    -------
    Plan
        Its ``zones`` have the winner as ``agent``, and a column ``lot``. ``report["tender"]`` has
        every bid for every lot. With ``output``, it is saved, with a record of the award.

    Raises
    ------
    InputError
        If a price is missing or doubtful, or no award meets the caps.

    Examples
    --------
    >>> import geocake, geopandas, shapely
    >>> street = shapely.LineString([(500_000, 0), (503_000, 0)])
    >>> lots = geocake.divide(geopandas.GeoDataFrame(geometry=[street], crs=32631), 2)
    >>> rates = [{"name": "Alder", "rate": 900}, {"name": "Birch", "rate": 1100}]
    >>> sorted(award(lots, rates).zones["agent"])
    ['Alder', 'Alder']
    >>> sorted(award(lots, rates, max_lots=1).zones["agent"])
    ['Alder', 'Birch']
    """
    return run_award(recover_and_gather("award", {"lots": lots, "bids": bids, **options}))


def run_award(settings: Settings) -> Plan:
    """Award with settings that have been gathered, and save the plan if they say so."""
    _check_request(settings)
    terms = driving_terms(settings)
    with running(settings):
        phase("Reading the lots and the bids", 0.0, 0.4)
        layers = _open_lots(settings.awarding.lots)
        named = {name: settings.given[name] for name in BREADTHS if name in settings.given}
        earlier = layers.report.settings | named
        layers = replace(layers, report=replace(layers.report, settings=earlier))
        settings = settings.over({name: earlier[name] for name in _LOOKS if name in earlier})
        if terms is not None:
            settings = settings.over(_routing_of_lots(earlier, settings))
            terms = driving_terms(settings)
        check_output(settings.output, on_earth=layers.pieces.crs is not None)
        with speaking_in(settings.output.units):
            previous = settings.work.previous
            signed = None if previous is None else SignedAward(previous, layers)
            offers = read_bids(
                settings.awarding.bids,
                lots_of(layers),
                rate_unit=settings.work.rate_unit,
                keep_depots=terms is not None,
            )
            phase("Awarding", 0.4, 0.8)
            awarded = _award(layers, offers, signed, settings)
            if terms is not None:
                from geocake.planning.routes.finished import route_finished, source_of

                awarded = route_finished(awarded, source_of(layers), offers.roster, terms)
            return deliver(awarded, settings.output)


def _routing_of_lots(earlier: Mapping[str, Any], given: Settings) -> dict[str, Any]:
    """Return the options that the lots were routed with, which hold for their winners too."""
    kept = {name: earlier[name] for name in ROUTING if name in earlier}
    is_lost = "refills" in kept and not (kept["refills"] and Path(kept["refills"]).exists())
    if is_lost and "refills" not in given.given:
        text = "The lots were routed with --refills, which can't be found. Give it again."
        warn(ROUTE_NOTES, text)
        del kept["refills"]
    return kept


def _check_request(settings: Settings) -> None:
    lots = settings.awarding.lots
    output = settings.output
    if lots is None:
        raise InputError("Give the lots: the folder that geocake divide wrote.")
    if not settings.awarding.bids:
        raise InputError("Give the bids with --bids: filled forms, or a table of bidders' rates.")
    if "bid-form" in output.format:
        raise InputError("--format bid-form is for lots that are yet to be awarded. Leave it out.")
    for plan, what in ((lots, "its own lots"), (settings.work.previous, "the signed one")):
        is_folder = isinstance(plan, Path) and output.output is not None
        if is_folder and plan_folder(plan).resolve() == Path(output.output or "").resolve():
            raise InputError(f"The award would replace {what}. Give another folder with -o.")


def _open_lots(lots: Any) -> Layers:
    """Return the layers of lots that have passed their audit, and have not been changed since."""
    if isinstance(lots, Path) and not plan_folder(lots).is_file():
        folder = plan_folder(lots)
        lots = load_plan(folder)
        recheck = "Run geocake check on the lots with -o DIR, and award that folder."
        if is_as_written(folder, "zones.geojson") is False and (folder / "zones.geojson").exists():
            raise InputError(f"{folder / 'zones.geojson'} has been edited. {recheck}")
        if lots.valid and is_as_written(folder, "zones.gpkg") is False:
            warn("saved plan", f"zones.gpkg has been changed. If lines were moved: {recheck}")
    if not isinstance(lots, Plan):
        raise InputError(
            "The lots must be a plan or its folder. To award zones that were drawn elsewhere, make "
            "a plan of them with geocake check."
        )
    layers = without_routes(lots._layers)  # A winner's route takes in all its lots.
    if layers.awarded:
        raise InputError(
            "This plan is an award already. Give the plan of its lots, and this one as --previous "
            "to keep what was signed."
        )
    if not lots.valid:
        raise InputError(f"These lots can't be awarded. {layers.report.verdict[0]}")
    return layers


def _award(of_lots: Layers, bids: Bids, signed: SignedAward | None, settings: Settings) -> Layers:
    """Find the best award, audit it, and make its plan."""
    max_lots = settings.awarding.max_lots
    amounts = bids.amounts()
    single = cheapest_single(_lots_as_lines(bids, amounts), bids.roster)
    single = single and replace(single, total=round(single.total, 2))
    holder = np.full(len(bids.lots.names), OPEN)
    if signed is not None:
        holder = signed.holders(bids, max_lots)
        bids = signed.at_signed_prices(bids, holder, amounts)
        amounts = bids.amounts()
    auction, best, tender = evaluate(bids, amounts, holder, max_lots)

    instance = _lots_as_lines(bids, amounts)
    allocation = Allocation.from_owners(best.winner)
    faults = audit(
        instance,
        allocation,
        lots=allocation.edge,
        lot_names=bids.lots.names,
        max_lots=max_lots,
        share_limits=auction.limits_of(best.winner).tolerated,
    )
    refuse_faults(faults)
    layers = _plan_of(of_lots, bids, instance, best, settings)
    if signed is not None:
        layers = signed.with_changes(layers, max_lots)
    remarks = [note.message for note in recorded() if note.warning or note.kind in _PASSED_OVER]
    report = replace(layers.report, tender=replace(tender, remarks=remarks), cheapest_single=single)
    layers = with_bill(replace(layers, report=report), bids.bill(best.winner), auction.lump_sums)
    if not math.isclose(layers.report.total or 0.0, best.total, rel_tol=1e-12, abs_tol=0.005):
        raise CheckError("The bill does not add up to the award. This is a fault in geocake.")
    return layers


def _lots_as_lines(bids: Bids, amounts: Floats) -> Instance:
    """Pose the award to the audit. The lots passed it when they were drawn, so each is one line."""
    lots = bids.lots
    graph = Graph.from_edges(np.zeros((len(lots.names), 2)), lots.length_m)
    by_lot = np.maximum(amounts.sum(axis=2), NEXT_TO_NOTHING)
    instance = Instance.plain(graph, Densities.from_table(by_lot))
    return replace(instance, names=bids.roster.names, barred=bids.declined)


def _plan_of(
    of_lots: Layers, bids: Bids, instance: Instance, best: Award, settings: Settings
) -> Layers:
    """Put the winners in the lots' layers, and renew what their report says of the agents."""
    layers = contract_layers(of_lots, bids, best.winner)
    earlier = layers.report
    measures = measure(instance, Allocation.from_owners(best.winner))
    agents = winners_figures(instance, measures, bids.lots, best.winner, layers)
    certificate = certify(instance, connected=False)
    guarantee = no_guarantee("chore", "the goal is the least total cost")
    split_streets = None if earlier.split_streets is None else 0
    if layers.split_streets is not None:
        split_streets = layers.split_streets["street"].nunique()
    lines = {name: earlier.settings[name] for name in _LINES if name in earlier.settings}
    output = settings.output
    report = replace(
        earlier,
        format=FORMAT,
        geocake=version("geocake"),
        title=earlier.title if output.title is None else output.title,
        credit=earlier.credit if output.credit is None else output.credit,
        units=output.units,
        mode="chore",
        method="award",
        goal="cheapest",
        agents=agents,
        priced=True,
        worst_load=measures.worst_load,
        bound=certificate.bound,
        gap=None,
        certificate=BoundCause(source=certificate.source, reason=certificate.reason, place=None),
        guarantee=GuaranteeOutcome(**guarantee.to_json(), met=None),
        fallback=None,
        workloads=[],
        tolerance=0.0,
        exact_load=None,
        envy=float(measures.envy.max()),
        envy_bound=None,
        least_envy_proven=None,
        scraps=None,
        handovers=len(layers.handovers),
        split_streets=split_streets,
        requests=[],
        large_units=[],
        zone_size=None,
        changes=None,
        notes=[],
        settings=lines | settings.recorded(),
        agents_table=bids.roster.to_frame().to_dict("records"),
    )
    return replace(layers, report=report)
