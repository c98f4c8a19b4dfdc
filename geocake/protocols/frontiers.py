"""The pairs of fractions that two agents can be promised, in connected zones, on every graph."""

_ROUNDING = 1e-12  # So that a computed 1/3 is on the frontier, whichever way it was rounded.


def in_fixed_frontier(alpha: float, beta: float) -> bool:
    """Tell whether the first agent can always get `alpha` while the second gets `beta`.

    >>> in_fixed_frontier(1 / 2, 1 / 3), in_fixed_frontier(0.8, 0.1)
    (True, False)
    """
    if not (0 <= alpha <= 1 and 0 <= beta <= 1):
        return False
    low, high = sorted((alpha, beta))
    return low == 0 or (low <= 1 / 3 + _ROUNDING and high <= 1 / 2 + _ROUNDING)


def in_flexible_frontier(alpha: float, beta: float) -> bool:
    """Tell whether one agent, either of them, can always get `alpha` while the other gets `beta`.

    >>> in_flexible_frontier(0.8, 0.1), in_flexible_frontier(0.6, 0.25)
    (True, False)
    """
    low, high = sorted((alpha, beta))
    return in_fixed_frontier(alpha, beta) or (low >= 0 and high <= 1 - 2 * low + _ROUNDING)
