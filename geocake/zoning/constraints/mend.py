"""Turn any draft into zones that are complete and connected, and that honour every request."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from geocake.errors import InputError
from geocake.model import Instance
from geocake.zoning.annealing.paths import grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.compiled import Index
from geocake.zoning.constraints.fill import fill, in_largest_parts
from geocake.zoning.constraints.routes import negotiate
from geocake.zoning.multilevel.level import FREE, Level, index


def required(instance: Instance) -> Index:
    """Return, for each item of the finest level, the agent that must hold it, or `FREE`."""
    fixed = np.full(instance.graph.n_edges, FREE) if instance.fixed is None else instance.fixed
    if instance.depots is None:
        return index(fixed)
    return index(np.r_[fixed, np.flatnonzero(instance.depots >= 0)])


def mend(
    instance: Instance,
    level: Level,
    draft: Index,
    rng: np.random.Generator,
    *,
    centres: Index | None = None,
    keep: bool = True,
) -> State:
    """Return valid zones on the finest level, as much like the draft as is easy.

    Each zone gets a skeleton, which joins its depot, its fixed lines and a seed in its draft zone.
    With `keep`, whatever of the draft hangs on the skeleton stays. The rest grows from there.

    Raises
    ------
    InputError
        If requests conflict.
    """
    n = instance.n_agents
    rules = level.rules
    work = Scratch.for_level(level, rng)
    held = required(instance)
    at_depot = held[instance.graph.n_edges :].copy()
    draft = index(np.where((draft == FREE) | rules.banned[draft, rules.ban], FREE, draft))
    root = np.full(n, FREE, dtype=np.int32)
    root[held[held != FREE]] = np.flatnonzero(held != FREE)  # Depots come last, and so they win.
    _tie_required(instance, level, held, draft, root, work)

    seed = _seeds(instance, level, held, draft, centres, rng)
    rootless = np.flatnonzero(root == FREE)
    root[rootless] = seed[rootless]
    placed = held.copy()
    placed[seed[rootless]] = rootless
    trips = {
        int(agent): (np.flatnonzero(held == agent), seed[[agent]].astype(np.int64))
        for agent in np.flatnonzero((seed != FREE) & (seed != root))
    }
    zone = draft.copy() if keep else np.full_like(draft, FREE)
    for agent, way in negotiate(level, placed, draft, trips, work, rng).items():
        zone[way] = agent
    zone[placed != FREE] = placed[placed != FREE]
    if keep:  # A zone may be in two only for want of a free item.
        grow(level, zone, work, root)
    fill(level, instance.names, zone, held, root, rng)
    if not np.bincount(zone, level.length, n).all():  # Some zone is only a depot.
        held[root] = np.arange(n)
        _first_steps(instance, level, held, root)
        zone[held != FREE] = held[held != FREE]
        fill(level, instance.names, zone, held, root, rng)

    state = State.around(root, zone, instance.targets * n)
    state.anchored[at_depot] = True
    return state


def _tie_required(
    instance: Instance, level: Level, held: Index, draft: Index, root: Index, work: Scratch
) -> None:
    """Add to `held` the paths that make each agent's required items one connected set."""
    agents, counts = np.unique(held[held != FREE], return_counts=True)
    trips = {
        int(agent): (root[[agent]].astype(np.int64), np.flatnonzero(held == agent))
        for agent in agents[counts > 1]
    }
    for agent, way in negotiate(level, held, draft, trips, work).items():
        name = instance.names[agent]
        what = "depot and fixed lines" if root[agent] >= instance.graph.n_edges else "fixed lines"
        if not np.isin(trips[agent][1], way).all():
            raise InputError(
                f"The {what} of {name!r} cannot lie in one connected zone: every way between them "
                "runs over lines that it is barred from, or that are fixed to another agent. "
                "Free such a line, or take some of its own out of --fixed."
            )
        rivals = held[way][(held[way] != FREE) & (held[way] != agent)]
        if len(rivals):
            raise InputError(
                f"{name!r} and {instance.names[rivals[0]]!r} both need the same line to join up "
                "their fixed lines and depots, and no way round it was found. "
                "Take the outlying lines of one of them out of --fixed."
            )
        held[way] = agent


def _first_steps(instance: Instance, level: Level, held: Index, root: Index) -> None:
    """Add to `held` a line at the depot of each agent that holds nothing else, by matching."""
    wiring = level.wiring
    rules = level.rules
    taken = held != FREE
    agents = np.flatnonzero(np.bincount(held[taken], level.length[taken], len(root)) == 0)
    members = sparse.csr_array(
        (np.ones(len(wiring.member_item)), wiring.member_item, wiring.first_member)
    )
    row, item = members[wiring.pin_joint[wiring.first_pin[root[agents]]]].nonzero()
    usable = ~taken[item] & (level.length[item] > 0) & ~rules.banned[agents[row], rules.ban[item]]
    options = sparse.csr_array(
        (np.ones(usable.sum()), (index(row[usable]), index(item[usable]))),
        shape=(len(agents), len(held)),
    )
    step = maximum_bipartite_matching(options, perm_type="column")
    if step.min() < 0:
        raise InputError(
            f"No line at the depot of {instance.names[agents[step.argmin()]]!r} is open to it: "
            "each is barred, fixed to another agent, or the only way out of another depot. "
            "Move the depot."
        )
    held[step] = agents


def _seeds(
    instance: Instance,
    level: Level,
    held: Index,
    draft: Index,
    centres: Index | None,
    rng: np.random.Generator,
) -> Index:
    """Pick an item in the largest part of each draft zone, or in a heavy zone for a newcomer."""
    n = instance.n_agents
    rules = level.rules
    draft = index(np.where(held == FREE, draft, held))
    seed = in_largest_parts(level, draft, n, rng)
    if centres is not None:
        seed = index(np.where(draft[centres] == np.arange(n), centres, seed))

    # What nobody holds comes first, and then the zones that are most over their targets.
    spare = np.bincount(draft + 1, level.bulk, n + 1) - np.r_[0, instance.targets * n]
    for agent in np.setdiff1d(np.flatnonzero(seed == FREE), held):
        usable = (held == FREE) & ~rules.banned[agent, rules.ban] & (level.length > 0)
        usable[seed[seed != FREE]] = False
        if not usable.any():
            raise InputError(
                f"No line is left for {instance.names[agent]!r}: all are fixed to other agents, or "
                "barred to it. Fix fewer lines, or use fewer agents."
            )
        donor = draft[usable][np.argmax(spare[draft[usable] + 1])]
        seed[agent] = rng.choice(np.flatnonzero(usable & (draft == donor)))
        spare[donor + 1] -= instance.targets[agent] * n
    return seed
