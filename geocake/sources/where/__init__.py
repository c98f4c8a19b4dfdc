"""Select features by a condition, which means for every kind of source what it means in QGIS."""

from geocake.sources.where.parsing import names_in
from geocake.sources.where.selecting import select

__all__ = ["names_in", "select"]
