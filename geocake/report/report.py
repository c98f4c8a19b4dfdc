"""The typed content of ``report.json``. ``docs/reference/outputs.md`` says what each key means.

A field that came after format 1 has a default, so that older reports still open.
"""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from geocake.model import Mode
from geocake.notes import Note
from geocake.report.routes import RouteFigures, RouteTerms
from geocake.report.tender import Tender
from geocake.units import Units

__all__ = [
    "AgentFigures",
    "BoundCause",
    "ChangeTotals",
    "FaultNote",
    "GuaranteeOutcome",
    "LargeUnit",
    "NetworkFacts",
    "Place",
    "Report",
    "RequestCost",
    "SinglePrice",
    "WorkloadFigures",
    "ZoneSizing",
]


@dataclass(frozen=True, kw_only=True)
class AgentFigures:
    """One agent's zone in figures: a row of the summary."""

    name: str
    target: float
    achieved: float
    load: float
    amount: float
    length_m: float
    travel_m: float
    envy: float
    parts: int
    colour: str
    approach_m: float = 0.0


@dataclass(frozen=True, kw_only=True)
class WorkloadFigures:
    """A workload of ``--also-balance``, with each agent's amount and load, in the agents' order."""

    name: str
    amounts: list[float]
    loads: list[float]
    worst_load: float


@dataclass(frozen=True, kw_only=True)
class SinglePrice:
    """What one agent would ask for the whole network."""

    name: str
    total: float


@dataclass(frozen=True, kw_only=True)
class Place:
    """A junction, by its streets and its longitude and latitude, and in words."""

    streets: list[str]
    coordinates: list[float]
    text: str


@dataclass(frozen=True, kw_only=True)
class BoundCause:
    """What sets the bound on the worst load, as in `geocake.certificate.Certificate`."""

    source: str
    reason: str
    place: Place | None


@dataclass(frozen=True, kw_only=True)
class GuaranteeOutcome:
    """A `geocake.protocols.Guarantee`, and whether it was `met`. None if nothing is promised."""

    method: str | None
    mode: Mode
    statement: str
    proven: bool
    fractions: list[float] | None
    either_way: list[float] | None
    inequity: float | None
    max_parts: int | None
    total_parts: int | None
    met: bool | None


@dataclass(frozen=True, kw_only=True)
class RequestCost:
    """How much better the worst load would be without some requests.

    If no plan was `searched` for without them, `without` is a bound and `cost` an upper limit.
    """

    requests: list[str]
    without: float
    cost: float
    searched: bool


@dataclass(frozen=True, kw_only=True)
class LargeUnit:
    """A unit of ``--keep-whole`` that is more than a fair part, and its least load on anyone."""

    name: str
    load: float


@dataclass(frozen=True, kw_only=True)
class ZoneSizing:
    """The limit of ``--zone-size``, and the fewest zones that could hold the total."""

    limit: str
    fewest: int


@dataclass(frozen=True, kw_only=True)
class ChangeTotals:
    """What has changed since the previous plan."""

    moved_m: float
    moved_fraction: float
    new_m: float
    removed_m: float


@dataclass(frozen=True, kw_only=True)
class FaultNote:
    """A fault that the audit found. Its message includes its street, place and remedy."""

    kind: str
    message: str
    street: str | None = None
    place: str | None = None
    remedy: str | None = None


@dataclass(frozen=True, kw_only=True)
class NetworkFacts:
    """The network that was divided. `through_m` is the part of `excluded_m` that is driven on."""

    name: str
    crs: str | None
    edges: int
    parts: int
    length_m: float
    detached_m: float
    excluded_m: float
    through_m: float = 0.0
    name_column: str | None = None
    class_column: str | None = None


@dataclass(frozen=True, kw_only=True)
class Report:
    """All that a plan says of itself.

    Attributes
    ----------
    verdict
        Sentences for people. The first three say who gets what, what it costs, and what needs
        attention. They may name any agent's amount.
    warnings
        What a reader must know before trusting the figures. The verdict repeats them.
    priced, total, cheapest_single
        Whether the agents have rates, the sum of their amounts if so, and for a chore the lowest
        price of any agent that offers to take the whole network.
    tender
        The buyer's figures, for an award or for ``--goal cheapest``.
    quantity_decimals
        To how many decimals a tender of these zones rounds quantities. None in older plans, whose
        forms hold them unrounded.
    routes, driving
        Each agent's route, in the order of `agents`, and what they were made to.
    worst_load, bound
        Those of the main amount and the further `workloads` together.
    tolerance, exact_load
        ``--tolerance`` as a fraction, and the worst load that it was measured from.
    envy_bound, least_envy_proven
        For ``--goal envy-free``, the envy that no plan can get below, and whether this one does.
    scraps
        How many scraps the zones have. None for an award, and in older plans.
    settings, agents_table
        What it takes to make the plan again: options as JSON values, and the agents file's rows.
    """

    format: int
    geocake: str
    title: str
    mode: Mode
    method: str
    goal: Literal["fair", "envy-free", "cheapest"] = "fair"
    units: Units = "km"
    valid: bool
    verdict: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    agents: list[AgentFigures]
    priced: bool = False
    total: float | None = None
    cheapest_single: SinglePrice | None = None
    tender: Tender | None = None
    quantity_decimals: int | None = None
    worst_load: float
    bound: float
    gap: float | None
    certificate: BoundCause
    guarantee: GuaranteeOutcome
    fallback: str | None = None
    workloads: list[WorkloadFigures] = field(default_factory=list)
    tolerance: float = 0.0
    exact_load: float | None = None
    envy: float
    envy_bound: float | None = None
    least_envy_proven: bool | None = None
    travel_m: float
    handovers: int
    scraps: int | None = None
    split_lines: int
    split_streets: int | None = None
    requests: list[RequestCost] = field(default_factory=list)
    large_units: list[LargeUnit] = field(default_factory=list)
    zone_size: ZoneSizing | None = None
    changes: ChangeTotals | None = None
    routes: list[RouteFigures] = field(default_factory=list)
    driving: RouteTerms | None = None
    faults: list[FaultNote] = field(default_factory=list)
    network: NetworkFacts
    repairs: list[Note] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    credit: str | None
    checksum: str
    settings: dict[str, Any]
    agents_table: list[dict[str, Any]]

    @property
    def aims_at_fairness(self) -> bool:
        """Whether the plan is judged by its loads, and not by its total cost."""
        return self.goal != "cheapest" and self.method != "award" and self.tender is None

    @property
    def by_time(self) -> bool:
        """Whether the loads are those of each crew's route time."""
        return self.driving is not None and self.driving.by_time

    def to_json(self) -> dict[str, Any]:
        """Return the report as a dictionary of JSON values, which shares nothing with it."""
        return asdict(self)

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Report:
        """Make a report from its dictionary. Keys that are not fields are passed over.

        Raises
        ------
        ValueError
            If a key is missing, or has a value of the wrong type.
        """
        from pydantic import TypeAdapter

        return TypeAdapter(cls).validate_python(stored)
