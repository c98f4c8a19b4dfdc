"""Turn the curves of Esri's JSON into short segments. GDAL reads them as no geometry."""

from __future__ import annotations

from math import comb
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from numpy.typing import NDArray

    _Points = NDArray[np.complex128]

__all__ = ["straightened"]

_STEP = np.radians(2)  # Chords of this angle are shorter than their arc by 5 parts in 100,000.
_BEZIER_STEPS = 64
_FLATTEST_SINE = 1e-9  # Three points that turn by less have no circle that floats can hold.


def straightened(path: list[Any]) -> list[list[float]]:
    """Return the vertices of a path that mixes points with arcs and Bézier curves.

    >>> half_circle = straightened([[0, 0], {"c": [[2, 0], [1, 1]]}])
    >>> half_circle[-1], round(max(y for _, y in half_circle), 3)
    ([2.0, 0.0], 1.0)
    """
    points = [_point(path[0])]
    for step in path[1:]:
        points.extend(_curve(points[-1], step) if isinstance(step, dict) else [_point(step)])
    return [[float(point.real), float(point.imag)] for point in points]


def _curve(start: complex, curve: dict[str, Any]) -> list[complex]:
    """Return the points after the start. The last is exact, as other lines may meet it."""
    ((kind, (last, *terms)),) = curve.items()
    end = _point(last)
    if kind == "c":
        points = _arc_through(start, _point(terms[0]), end)
    elif kind == "a":
        points = _elliptic_arc(start, end, terms)
    elif kind == "b":
        points = _bezier([start, _point(terms[0]), _point(terms[1]), end])
    else:
        raise ValueError(f"a curve is of the unknown kind {kind!r}")
    return [*points[1:-1], end]


def _arc_through(start: complex, inner: complex, end: complex) -> _Points:
    if start == end:  # A whole circle, on which the inner point lies opposite.
        centre = (start + inner) / 2
        return centre + _sweep(start - centre, end - centre, clockwise=False, is_minor=False)
    first = inner - start
    second = end - start
    turn = (first.conjugate() * second).imag
    if abs(turn) <= _FLATTEST_SINE * abs(first) * abs(second):
        return np.array([start, inner, end])
    centre = start + (abs(first) ** 2 * second - abs(second) ** 2 * first) / (2j * turn)
    return centre + _sweep(start - centre, end - centre, clockwise=turn < 0, is_minor=False)


def _elliptic_arc(start: complex, end: complex, terms: list[Any]) -> _Points:
    """Follow an arc round a centre. One with no rotation, axis and ratio is of a circle."""
    centre = _point(terms[0])
    is_minor, clockwise, *ellipse = terms[1:]
    rotation, _, ratio = ellipse or (0.0, None, 1.0)

    def on_circle(point: complex, axis: complex) -> complex:
        turned = (point - centre) / axis
        return complex(turned.real, turned.imag / ratio)

    # Of the two senses in which the rotation may be meant, take the one that fits both ends.
    axis = min(
        (np.exp(1j * rotation), np.exp(-1j * rotation)),
        key=lambda axis: round(abs(abs(on_circle(start, axis) / on_circle(end, axis)) - 1), 6),
    )
    circle = _sweep(
        on_circle(start, axis), on_circle(end, axis), clockwise=clockwise, is_minor=is_minor
    )
    return np.asarray(centre + axis * (circle.real + 1j * ratio * circle.imag))


def _sweep(start: complex, end: complex, *, clockwise: bool, is_minor: bool) -> _Points:
    """Return points on a circle round the origin. Equal ends make it whole, unless it is minor."""
    sense = -1 if clockwise else 1
    angle = float(sense * np.angle(end / start)) % (2 * np.pi)
    if start == end:
        angle = 0.0 if is_minor else 2 * np.pi
    steps = max(int(np.ceil(angle / _STEP)), 1)
    return np.asarray(start * np.exp(1j * sense * np.linspace(0, angle, steps + 1)))


def _bezier(controls: list[complex]) -> _Points:
    t = np.linspace(0, 1, _BEZIER_STEPS + 1)
    terms = [comb(3, k) * t**k * (1 - t) ** (3 - k) * point for k, point in enumerate(controls)]
    return np.asarray(np.sum(terms, axis=0))


def _point(position: list[Any]) -> complex:
    return complex(position[0], position[1])
