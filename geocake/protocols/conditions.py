"""The requests that the paper's theorems do not allow for."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from geocake.wording import in_a_row

if TYPE_CHECKING:
    from geocake.model import Instance, Ints


def unsupported_requests(instance: Instance) -> str | None:
    """Name what an instance asks for that voids the guarantees, or return None.

    Yards are not among them: a crew may drive from its yard to any zone.
    """
    lines = ~instance.graph.through
    requests = []
    if not instance.equal_targets:
        requests.append("unequal shares (the share column or --balance amount)")
    if _any_set(instance.depots):
        requests.append("depots that zones must hold")
    if _any_set(instance.fixed):
        requests.append("fixed lines (--fixed)")
    if instance.barred is not None:
        kinds = np.unique(instance.densities.kind[lines])
        if instance.barred[:, kinds].any():
            requests.append("barred lines")
    if instance.whole is not None and instance.whole[lines].any():
        if instance.whole[lines].all():
            requests.append("uncut lines (--whole-lines)")
        else:
            requests.append("workload at points (--points)")
    if _any_set(instance.units):
        requests.append("lines that must stay together (--keep-whole)")

    return in_a_row(requests) if requests else None


def _any_set(labels: Ints | None) -> bool:
    return labels is not None and bool((labels >= 0).any())
