"""The list of places to look at: faults, what rebalancing moved, and scraps."""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.core import QgsApplication, QgsFeatureRequest, QgsGeometry
from qgis.gui import QgsRubberBand
from qgis.PyQt.QtGui import QColor
from qgis.PyQt.QtWidgets import QListWidget, QListWidgetItem

from .tally import NOBODY

if TYPE_CHECKING:
    from collections.abc import Iterator

    from .session import Session
    from .table import Figures
    from .working_copy import Transfer

_MOST_PLACES = 200  # A longer list would be slow to fill, and nobody would read it.
_ROWS = 8
_SURROUNDINGS = 3  # A place is shown in a view this many times its own size.
_CLOSEST_SCALE = 4000  # A closer view would show too few streets to tell where one is.
_BAND_PX = 9
_MOVED = "#70ffee00"  # The yellow of a plan's changes, clear enough to show the line under it.
_SELECTED = "#50000000"
_MOST_MARKED = 5000  # A band is redrawn at every pan, and a larger selection is seen anyway.


class _Place(NamedTuple):
    icon: str
    text: str
    features: list[int]


class PlaceList(QListWidget):
    """A click shows a place's lines, and selects them, so that one more can give them away."""

    def __init__(self, iface: Any, session: Session, figures: Figures) -> None:
        super().__init__()
        self._iface = iface
        self._canvas = iface.mapCanvas()
        self._session = session
        self._figures = figures
        self._layer = session.copy.layer
        self._places: list[_Place] = []
        self._transfers: list[Transfer] = []
        self.moved = self._band(_MOVED)
        # QGIS turns selected lines yellow, which is hard to see on a thin line.
        self._selected = self._band(_SELECTED)
        self._layer.selectionChanged.connect(self._mark_selection)
        self.setWordWrap(True)
        self.setIconSize(iface.iconSize(True))
        self.setMaximumHeight(_ROWS * self.fontMetrics().height())
        self.itemClicked.connect(self._zoom_to)
        self.itemActivated.connect(self._zoom_to)

    def refresh(self) -> None:
        """Show the session's places. While an audit runs, the last ones stay in view, greyed."""
        session = self._session
        if session.transfers != self._transfers:
            self._transfers = session.transfers
            self._mark(self.moved, [transfer.feature for transfer in self._transfers])
        self.setEnabled(session.faults is not None)
        if session.faults is not None:
            places = [*_found("/mIconWarning.svg", session.faults), *self._moves()]
            if not session.faults:  # A part that is cut off would be listed twice.
                places += _found("/mIconInfo.svg", session.scraps)
            self._list(places[:_MOST_PLACES])
        self.setVisible(bool(self._places))

    def dispose(self) -> None:
        """Take the marks off the map. The layer may be on its way out, so it is not touched."""
        for band in (self.moved, self._selected):
            self._canvas.scene().removeItem(band)

    def _list(self, places: list[_Place]) -> None:
        if places != self._places:
            self._places = places
            self.clear()
            for place in places:
                QListWidgetItem(QgsApplication.getThemeIcon(place.icon), place.text, self)

    def _moves(self) -> Iterator[_Place]:
        """Yield what rebalancing moved between each two agents, the most first."""
        names = self._session.copy.tally.names
        between = defaultdict(list)
        for transfer in self._transfers:
            between[transfer.giver, transfer.taker].append(transfer)
        metres = {pair: sum(each.metres for each in moved) for pair, moved in between.items()}
        for giver, taker in sorted(between, key=metres.__getitem__, reverse=True):
            origin = "" if giver == NOBODY else f" from {names[giver]}"
            text = f"{self._figures.stretch(metres[giver, taker])} went{origin} to {names[taker]}"
            features = [transfer.feature for transfer in between[giver, taker]]
            yield _Place("/mActionArrowRight.svg", text, features)

    def _band(self, colour: str) -> Any:
        band = QgsRubberBand(self._canvas)
        band.setColor(QColor(colour))
        band.setWidth(_BAND_PX)
        return band

    def _mark_selection(self, *_: Any) -> None:
        is_few = self._layer.selectedFeatureCount() <= _MOST_MARKED
        self._mark(self._selected, self._layer.selectedFeatureIds() if is_few else [])

    def _mark(self, band: Any, features: list[int]) -> None:
        band.reset()
        if features:
            request = QgsFeatureRequest().setFilterFids(features).setNoAttributes()
            lines = [feature.geometry() for feature in self._layer.getFeatures(request)]
            # Unless they are merged, the band is darker wherever two lines meet.
            band.setToGeometry(QgsGeometry.collectGeometry(lines).mergeLines(), self._layer)

    def _zoom_to(self, item: Any) -> None:
        layer = self._layer
        layer.selectByIds(self._places[self.row(item)].features)
        if not layer.selectedFeatureCount():
            return
        self._iface.setActiveLayer(layer)
        # Grown before it is transformed: QGIS takes a box with no height for a single point.
        box = layer.boundingBoxOfSelected()
        box = box.buffered(max(box.width(), box.height()) * (_SURROUNDINGS - 1) / 2)
        self._canvas.setExtent(self._canvas.mapSettings().layerExtentToOutputExtent(layer, box))
        if layer.crs().isValid() and self._canvas.scale() < _CLOSEST_SCALE:
            self._canvas.zoomScale(_CLOSEST_SCALE)
        self._canvas.refresh()


def _found(icon: str, entries: list[dict[str, Any]]) -> list[_Place]:
    return [_Place(icon, entry["text"], entry["features"]) for entry in entries]
