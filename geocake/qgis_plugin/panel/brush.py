"""A map tool that gives an agent every line that it is dragged over."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import Qgis, QgsCsException, QgsFeatureRequest, QgsGeometry
from qgis.gui import QgsMapTool, QgsRubberBand
from qgis.PyQt.QtCore import Qt
from qgis.PyQt.QtGui import QColor, QCursor, QPainter, QPen, QPixmap

if TYPE_CHECKING:
    from .working_copy import WorkingCopy

_RADIUS_PX = 8
_SMALLEST_PX = 2
_LARGEST_PX = 60  # Some systems show no cursor wider than 128 pixels.
_GROWTH = 1.5  # What one press of a key does to the radius.
_SEGMENTS = 4  # To a quarter of the brush's circle.
_TRAIL_PX = 3


class Brush(QgsMapTool):
    """Paints with one agent. A stroke is one step of Undo, and Escape takes it back."""

    def __init__(self, canvas: Any, copy: WorkingCopy) -> None:
        super().__init__(canvas)
        self._copy = copy
        self._agent = 0
        self._radius_px: float = _RADIUS_PX
        self._last_point: Any = None  # None between strokes.
        self._has_painted = False
        # The layer is redrawn only when the stroke ends. Until then this shows what it has taken.
        self._trail = QgsRubberBand(canvas)
        self._trail.setWidth(_TRAIL_PX)
        # While a button is down, the canvas passes no key on to its tool.
        canvas.keyPressed.connect(self._on_key_in_stroke)
        self._draw_cursor()

    def dip(self, agent: int) -> None:
        """Choose the agent to paint with."""
        self._end_stroke(keep=True)
        self._agent = agent
        self._draw_cursor()

    def dispose(self) -> None:
        """Leave the canvas. The layer may be on its way out, so it is not touched."""
        self._last_point = None
        self.canvas().keyPressed.disconnect(self._on_key_in_stroke)
        self.canvas().unsetMapTool(self)
        self.canvas().scene().removeItem(self._trail)
        self.deleteLater()

    def canvasPressEvent(self, event: Any) -> None:
        """Begin a stroke."""
        if event.button() != Qt.MouseButton.LeftButton or self._last_point is not None:
            return
        self._copy.begin(f"Brush lines to {self._copy.tally.names[self._agent]}")
        self._has_painted = False
        self._last_point = event.mapPoint()
        self._paint_to(event.mapPoint())

    def canvasMoveEvent(self, event: Any) -> None:
        """Go on with the stroke."""
        if self._last_point is not None:
            self._paint_to(event.mapPoint())

    def canvasReleaseEvent(self, event: Any) -> None:
        """End the stroke."""
        if event.button() == Qt.MouseButton.LeftButton:
            self.canvasMoveEvent(event)
            self._end_stroke(keep=True)

    def keyPressEvent(self, event: Any) -> None:
        """Resize the brush with + and −."""
        if event.text() in ("+", "=", "-"):
            radius = self._radius_px * (1 / _GROWTH if event.text() == "-" else _GROWTH)
            self._radius_px = min(max(radius, _SMALLEST_PX), _LARGEST_PX)
            self._draw_cursor()

    def deactivate(self) -> None:
        """End any stroke when another tool is chosen."""
        self._end_stroke(keep=True)
        super().deactivate()

    def _on_key_in_stroke(self, event: Any) -> None:
        if event.key() == Qt.Key.Key_Escape:
            self._end_stroke(keep=False)

    def _paint_to(self, point: Any) -> None:
        """Take the lines under the whole way from the last point: a quick hand skips pixels."""
        layer = self._copy.layer
        radius = self._radius_px * self.canvas().mapUnitsPerPixel()
        swept = QgsGeometry.fromPolylineXY([self._last_point, point]).buffer(radius, _SEGMENTS)
        self._last_point = point
        to_map = self.canvas().mapSettings().layerTransform(layer)
        try:
            swept.transform(to_map, Qgis.TransformDirection.Reverse)
        except QgsCsException:
            return  # The brush is beyond the edge of the layer's world.
        nearby = layer.getFeatures(QgsFeatureRequest(swept.boundingBox()).setNoAttributes())
        under = {line.id(): line.geometry() for line in nearby if line.geometry().intersects(swept)}
        for feature in self._copy.hand_over(under, self._agent):
            self._has_painted = True
            self._trail.addGeometry(under[feature], layer, False)
        self._trail.updatePosition()
        self._trail.show()
        self._trail.update()

    def _end_stroke(self, *, keep: bool) -> None:
        if self._last_point is not None:
            self._last_point = None
            self._copy.end(changed=keep and self._has_painted)
            self._trail.reset()

    def _draw_cursor(self) -> None:
        colour = QColor(self._copy.tally.agents[self._agent].colour)
        self._trail.setColor(colour)
        across = round(2 * self._radius_px)
        picture = QPixmap(across + 4, across + 4)
        picture.fill(Qt.GlobalColor.transparent)
        painter = QPainter(picture)
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(QPen(colour, 2))
        painter.drawEllipse(2, 2, across, across)
        painter.end()
        self.setCursor(QCursor(picture))
