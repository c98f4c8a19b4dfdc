"""What every result of the search must satisfy."""

import numpy as np

from geocake.audit import audit, measure
from geocake.zoning import search


def checked(instance, **options):
    """Search, audit, and return the plan with its measures."""
    plan = search(instance, **options)
    assert audit(instance, plan) == []
    measures = measure(instance, plan)
    assert measures.split_lines < instance.n_agents
    assert len(np.unique(plan.agent)) == instance.n_agents
    return plan, measures


def same(one, other):
    columns = ("edge", "start", "end", "agent")
    return all(np.array_equal(getattr(one, name), getattr(other, name)) for name in columns)


def owners(plan):
    """Return the agent of each edge's longest piece."""
    order = np.argsort(plan.end - plan.start)
    owner = np.empty(plan.edge.max() + 1, dtype=int)
    owner[plan.edge[order]] = plan.agent[order]
    return owner


def road_classes(graph, columns):
    """Class the edges of a grid: every sixth street is a main road, with a collector between."""
    row, column = np.divmod(graph.tail, columns)
    street = np.where(graph.head == graph.tail + 1, row, column)
    return np.select([street % 6 == 0, street % 3 == 0], [2, 1], 0)
