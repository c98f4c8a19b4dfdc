"""Turn any draft into zones that are complete and connected, and that honour every request."""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import maximum_bipartite_matching

from geocake.compiled import Index
from geocake.errors import InputError
from geocake.model import Instance
from geocake.model.arrays import offsets_of
from geocake.zoning.annealing.paths import distances_from, grow
from geocake.zoning.annealing.state import Scratch, State
from geocake.zoning.constraints.conflicts import check_units
from geocake.zoning.constraints.corridors import negotiate
from geocake.zoning.constraints.fill import fill, in_largest_parts, parts_of, places_of
from geocake.zoning.multilevel.level import FREE, Level, index, items_of, pin_items


def required(instance: Instance) -> Index:
    """Return, for each item of the finest level, the agent that must hold it, or `FREE`."""
    item = items_of(instance)
    fixed = np.full(item.max() + 1, FREE)
    if instance.fixed is not None:
        np.maximum.at(fixed, item, np.where(instance.graph.through, FREE, instance.fixed))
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
        If no way to honour the requests was found, which does not show that there is none.
    """
    check_units(instance)
    n = instance.n_agents
    rules = level.rules
    held = required(instance)
    draft = index(np.where((draft == FREE) | rules.banned[draft, rules.ban], FREE, draft))
    root = np.full(n, FREE, dtype=np.int32)
    root[held[held != FREE]] = np.flatnonzero(held != FREE)  # Depots come last, and so they win.

    zone = index(np.where(held == FREE, draft, held))
    if keep and _is_connected(level, zone, n):
        root[:] = np.where(root == FREE, _seeds(instance, level, held, draft, centres, rng), root)
    else:
        zone = _with_skeletons(instance, level, held, draft, root, centres, rng, keep=keep)
    # A kept zone may be in two parts only because an item between them has no zone yet.
    if keep:
        grow(level, zone, Scratch.for_level(level, rng), root)
    fill(instance, level, zone, held, root, rng)
    if not np.bincount(zone, level.is_line, n).all():  # Some zone is only a depot.
        held[root] = np.arange(n)
        _first_steps(instance, level, held, root, rng)
        zone[held != FREE] = held[held != FREE]
        fill(instance, level, zone, held, root, rng)

    state = State.around(root, zone, instance.targets * n)
    if instance.depots is not None:
        state.anchored[:] = instance.depots >= 0
    return state


def _is_connected(level: Level, zone: Index, n: int) -> bool:
    """Tell whether every agent has lines, and all that it has is one connected part."""
    owned = (zone != FREE) & ~level.through
    has_lines = len(np.unique(zone[owned & level.is_line])) == n
    return has_lines and len(np.unique(parts_of(level, zone)[owned])) == n


def _with_skeletons(
    instance: Instance,
    level: Level,
    held: Index,
    draft: Index,
    root: Index,
    centres: Index | None,
    rng: np.random.Generator,
    *,
    keep: bool,
) -> Index:
    """Return the zones' skeletons, laid over the draft if it is kept. Every zone gets a `root`."""
    work = Scratch.for_level(level, rng)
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
    return zone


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
        what = "fixed lines" if level.is_line[root[agent]] else "depot and fixed lines"
        if not np.isin(trips[agent][1], way).all():
            raise InputError(
                f"No way was found between the {what} of {name!r}. Free a line that is barred to "
                "it or fixed to another agent, or take some of its own out of --fixed."
            )
        rivals = held[way][(held[way] != FREE) & (held[way] != agent)]
        if len(rivals):
            raise InputError(
                f"{name!r} and {instance.names[rivals[0]]!r} both need the same line to join up "
                "their fixed lines and depots, and no way round it was found. "
                "Take the outlying lines of one of them out of --fixed."
            )
        held[way] = agent


def _first_steps(
    instance: Instance, level: Level, held: Index, root: Index, rng: np.random.Generator
) -> None:
    """Add to `held` a line at the depot of each agent that holds nothing else, by matching."""
    wiring = level.wiring
    rules = level.rules
    taken = held != FREE
    agents = np.flatnonzero(np.bincount(held[taken], level.length[taken], len(root)) == 0)
    place = places_of(level)[wiring.pin_joint]
    item = pin_items(wiring)
    choices = []
    for agent in agents:
        lines = np.unique(item[place == place[wiring.first_pin[root[agent]]]])
        lines = lines[~taken[lines] & level.is_line[lines] & ~rules.banned[agent, rules.ban[lines]]]
        if len(lines) > len(agents):  # Through edges lead to many. The nearest few are enough.
            distance = distances_from(level, Scratch.for_level(level, rng), root[[agent]])
            lines = lines[np.argsort(distance[lines], kind="stable")[: len(agents)]]
        choices.append(lines)
    first = index(offsets_of(np.array([len(lines) for lines in choices])))
    options = sparse.csr_array(
        (np.ones(first[-1]), index(np.concatenate(choices)), first), shape=(len(agents), len(held))
    )
    step = maximum_bipartite_matching(options, perm_type="column")
    if step.min() < 0:
        raise InputError(
            f"No line at the depot of {instance.names[agents[step.argmin()]]!r} was left "
            "for it: each is barred, fixed to another agent, or the only way out of another "
            "depot. Move the depot."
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
        is_usable = (draft[centres] == np.arange(n)) & level.is_line[centres]
        seed = index(np.where(is_usable, centres, seed))

    # What nobody holds comes first, and then the zones that are most over their targets.
    spare = np.bincount(draft + 1, level.bulk, n + 1) - np.r_[0, instance.targets * n]
    for agent in np.setdiff1d(np.flatnonzero(seed == FREE), held):
        usable = (held == FREE) & ~rules.banned[agent, rules.ban] & level.is_line
        usable[seed[seed != FREE]] = False
        if not usable.any():
            raise InputError(
                f"No line was left for {instance.names[agent]!r}: all are fixed to other agents, "
                "or barred to it. Fix fewer lines, or use fewer agents."
            )
        donor = draft[usable][np.argmax(spare[draft[usable] + 1])]
        seed[agent] = rng.choice(np.flatnonzero(usable & (draft == donor)))
        spare[donor + 1] -= instance.targets[agent] * n
    return seed
