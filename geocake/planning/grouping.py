"""Find the lines that belong together: streets, and the units of ``--keep-whole``."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from geocake.agents.rates.attributes import Features
from geocake.errors import InputError
from geocake.model.groups import touching_groups
from geocake.wording import listing, quoted, value_key

if TYPE_CHECKING:
    from geocake.model import Instance, Ints, Network

__all__ = ["unit_name", "with_groups"]


def with_groups(instance: Instance, network: Network, keep_whole: str | None) -> Instance:
    """Return the instance with its courses and streets, and the units of a column if named."""
    instance = replace(instance, courses=network.lines)
    features = Features(network)
    if network.name_column is not None:
        instance = replace(instance, streets=_groups(features, network.name_column))
    if keep_whole is None:
        return instance
    units = _groups(features, keep_whole)
    if units is None:
        raise InputError(
            f"--keep-whole names the column {quoted(keep_whole)}, which is empty on every line. "
            "Name another column, or leave it out."
        )
    instance = replace(instance, units=units)
    _refuse_contested_units(instance, units, network, keep_whole)
    return instance


def unit_name(network: Network, keep_whole: str, units: Ints, unit: int) -> str:
    """Return the value that the lines of a unit share, as the first of them spells it."""
    edge = np.argmax(units == unit)
    column = Features(network).column(keep_whole, "--keep-whole")
    return str(column.texts[column.codes[network.feature[edge]]])


def _groups(features: Features, column_name: str) -> Ints | None:
    """Group the edges that touch and have the same value, whatever its case and spacing."""
    column = features.column(column_name, "--keep-whole")
    numbers: dict[str, int] = {"": -1}  # An empty value is in no group.
    label_of_text = np.array(
        [numbers.setdefault(value_key(text), len(numbers)) for text in column.texts]
    )
    graph = features.network.graph
    owned = ~graph.through
    label = np.full(graph.n_edges, -1)
    label[owned] = label_of_text[column.codes[features.network.feature[owned]]]
    return touching_groups(graph, label) if (label >= 0).any() else None


def _refuse_contested_units(
    instance: Instance, units: Ints, network: Network, keep_whole: str
) -> None:
    """Refuse a unit that has lines fixed to different agents."""
    if instance.fixed is None:
        return
    edges = np.flatnonzero((instance.fixed >= 0) & (units >= 0))
    unit, agent = np.unique(np.stack([units[edges], instance.fixed[edges]]), axis=1)
    contested = unit[1:][unit[1:] == unit[:-1]]
    if not len(contested):
        return
    name = unit_name(network, keep_whole, units, contested[0])
    claimants = [instance.names[each] for each in agent[unit == contested[0]]]
    raise InputError(
        f"--keep-whole gives all of {quoted(name)} to one agent, "
        f"but --fixed gives lines of it to {listing(claimants)}. Fix them to one agent, or change "
        f"their value in the column {quoted(keep_whole)}."
    )
