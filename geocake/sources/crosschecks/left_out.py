"""Name the features that gave no line. Each may be a street that nobody will be given."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.notes import note, trial, warn
from geocake.numerals import counted
from geocake.sources.where import select
from geocake.units import distance
from geocake.wording import in_a_row, quoted

if TYPE_CHECKING:
    from geocake.model import Ints, Network

__all__ = ["check_left_out"]

_REMEDIES = {
    "no geometry": "Draw or delete",
    "bad coordinates": "Correct or delete",
    "not a line": "Redraw or delete",
    "zero length": "Redraw or delete",
}
_MOST_NAMED = 3
# An extract that was cut out of a larger one has ways with too few nodes left all round its edge.
_MOST_CLIPPED_SHARE = 0.1


def check_left_out(network: Network, where: str | None, *, from_osm: bool) -> None:
    """Warn of the features that were to be divided, and of which nothing is in the network."""
    excluded = network.excluded[network.excluded["reason"].isin(_REMEDIES)]
    if excluded.empty:
        return
    missing = np.ones(len(network.attributes), dtype=bool)
    missing[network.feature[network.feature >= 0]] = False
    if where is not None:
        with trial():  # The filter has had its say already.
            missing &= select(network.attributes, where)

    for reason, remedy in _REMEDIES.items():
        rows = excluded[excluded["reason"] == reason]
        features = np.unique(rows["feature"])
        wanted = features[missing[features]]
        metres = float(rows["length_m"].sum())
        text = f"Left out {counted(len(features), 'feature')}: {reason}."
        if len(wanted) and not (from_osm and len(wanted) <= _MOST_CLIPPED_SHARE * len(missing)):
            it = "it" if len(wanted) == 1 else "them"
            stated = f" The source gives {it} {distance(metres)}." if metres >= 1 else ""
            if len(wanted) < len(features):
                text += f" {len(wanted):,} of them would have been divided."
            text += f" Nobody gets {_named(network, wanted)}.{stated} {remedy} {it} in the source."
            warn(reason, text, count=len(features), length_m=metres)
        elif len(features):
            note(reason, text, count=len(features), length_m=metres)


def _named(network: Network, features: Ints) -> str:
    """List the first few features, so that they can be found in the source."""
    shown = features[:_MOST_NAMED]
    words = [f"source_id {key}" for key in np.asarray(network.source_id)[shown]]
    if network.name_column is not None:
        names = network.attributes[network.name_column].iloc[shown].fillna("")
        pairs = zip(names, words, strict=True)
        words = [f"{quoted(name)} ({key})" if str(name).strip() else key for name, key in pairs]
    if len(features) > len(shown):
        words.append(f"{len(features) - len(shown):,} more in the excluded layer")
    return in_a_row(words)
