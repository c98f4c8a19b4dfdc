"""The layer that the planner edits, and the tally that follows it."""

from __future__ import annotations

from contextlib import contextmanager
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

from qgis.core import (
    QgsEditorWidgetSetup,
    QgsFeature,
    QgsGeometry,
    QgsLineSymbol,
    QgsProperty,
    QgsRenderContext,
    QgsRendererCategory,
    QgsVectorLayer,
)
from qgis.PyQt.QtCore import QObject, QTimer, pyqtSignal
from qgis.PyQt.QtWidgets import QUndoCommand

from ..layers import WORKING_COPY, is_null
from ..process import EngineError
from .tally import NOBODY, Holding

if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Iterator
    from pathlib import Path

    from .tally import Tally

# The fields that the engine writes for each `Holding`.
_AGENT = "agent"
_PLANNED = "geocake_planned"
_LINE = "geocake_line"
_START = "geocake_start"
_END = "geocake_end"

_WIDTH_MM = f'if("{_AGENT}" IS "{_PLANNED}", 0.4, 1.2)'  # Lines moved by hand stand out.
_NO_AGENT = {"color": "#e00000", "width": "1.2", "line_style": "dot"}


class Transfer(NamedTuple):
    """A feature that rebalancing took from one agent and gave to another."""

    feature: int
    giver: int
    taker: int
    metres: float


class _Renaming(QUndoCommand):
    """A change of name on the layer's own stack, so that QGIS undoes it, and asks to save it."""

    def __init__(self, call: Callable[[str], None], old: str, new: str) -> None:
        super().__init__(f"Rename {old}")
        self._call = call
        self._old = old
        self._new = new

    def redo(self) -> None:
        self._call(self._new)

    def undo(self) -> None:
        self._call(self._old)


class WorkingCopy(QObject):
    """A plan's lines, in a file of the panel's. The tally listens to the layer, not to this class.

    So it is right however an agent was changed: here, in the attribute table, or by undo or redo.

    Attributes
    ----------
    changed
        Emitted once after any number of lines have changed hands.
    committed
        Emitted when the planner has used QGIS's own Save on the layer.
    refused
        Emitted when an edit was taken back, because it changed more than who has a line.
    """

    changed = pyqtSignal()
    committed = pyqtSignal()
    refused = pyqtSignal()

    def __init__(self, path: Path, name: str, tally: Tally) -> None:
        super().__init__()
        self.tally = tally
        self.layer = QgsVectorLayer(str(path), name, "ogr")
        if not self.layer.isValid():
            raise EngineError(f"QGIS could not open the working copy, {path}.")
        _dress(self.layer)
        self._is_acting = False
        self._was_reshaped = False
        self._soon = QTimer(self, singleShot=True, interval=0)
        self._soon.timeout.connect(self.changed)

        layer = self.layer
        layer.attributeValueChanged.connect(self._on_value)
        layer.featureAdded.connect(self._read_feature)
        layer.featureDeleted.connect(self._on_deleted)
        layer.afterRollBack.connect(self._read_edited)
        layer.afterCommitChanges.connect(self._on_committed)
        for signal in (layer.featureAdded, layer.featureDeleted, layer.geometryChanged):
            signal.connect(self._on_reshaped)
        layer.editCommandStarted.connect(self._on_command_started)
        layer.editCommandEnded.connect(self._on_command_ended)

    def begin(self, title: str) -> None:
        """Begin a change that QGIS undoes as one."""
        if not self.layer.isEditable():
            self.layer.startEditing()
        self.layer.beginEditCommand(title)

    def end(self, *, changed: bool) -> None:
        """End that change. An empty one is dropped, or Undo would seem to do nothing."""
        if changed:
            self.layer.endEditCommand()
            self.layer.triggerRepaint()
        else:
            self.layer.destroyEditCommand()

    def hand_over(self, features: Iterable[int], agent: int) -> list[int]:
        """Give features to an agent between `begin` and `end`. Return those that it lacked."""
        taken = [feature for feature, holding in self._holdings(features) if holding.agent != agent]
        self._set(taken, _AGENT, agent)
        return taken

    def give(self, features: Iterable[int], agent: int) -> None:
        """Give features to an agent."""
        self.begin(f"Give lines to {self.tally.names[agent]}")
        self.end(changed=bool(self.hand_over(features, agent)))

    def release(self, features: Iterable[int]) -> None:
        """Let rebalancing move some lines again, though they were moved by hand."""
        kept = [(feature, now.agent) for feature, now in self._holdings(features) if now.by_hand]
        self.begin("Release lines")
        for feature, agent in kept:
            self._set([feature], _PLANNED, agent)
        self.end(changed=bool(kept))

    def apply(self, rebalanced: dict[str, Any]) -> list[Transfer]:
        """Make the changes that ``geocake edit rebalance`` asks for. They are not moves by hand."""
        touched = [each["feature"] for each in (*rebalanced["moves"], *rebalanced["cuts"])]
        givers = {feature: holding.agent for feature, holding in self._holdings(touched)}
        with self._acting():
            self.begin("Rebalance around my edits")
            for move in rebalanced["moves"]:
                self._set([move["feature"]], _AGENT, move["agent"])
                self._set([move["feature"]], _PLANNED, move["agent"])
            for cut in rebalanced["cuts"]:
                feature = self.layer.getFeature(cut["feature"])
                for part in cut["parts"]:
                    added = self._part_of(feature, part)
                    self.layer.addFeature(added)
                    givers[added.id()] = givers[cut["feature"]]
                self.layer.deleteFeature(cut["feature"])
            self.end(changed=bool(givers))
        return [
            Transfer(feature, givers[feature], now.agent, self.tally.length_of(now))
            for feature, now in self._holdings(givers)
            if now.agent != givers[feature]
        ]

    def rename(self, agent: int, name: str) -> None:
        """Call an agent by another name."""
        if not self.layer.isEditable():
            self.layer.startEditing()
        change = _Renaming(partial(self._call, agent), self.tally.names[agent], name)
        self.layer.undoStack().push(change)
        self.layer.layerModified.emit()

    def mark_saved(self) -> None:
        """Have QGIS count the edits as saved, so that it does not ask about them."""
        if self.layer.isModified() and not self.layer.isEditCommandActive():
            with self._acting():
                self.layer.commitChanges(False)

    @contextmanager
    def _acting(self) -> Iterator[None]:
        self._is_acting = True
        try:
            yield
        finally:
            self._is_acting = False

    def _call(self, agent: int, name: str) -> None:
        """Show a name in the legend and in the attribute table."""
        self.tally.names[agent] = name
        codes = [each.name for each in self.tally.agents]
        renderer = self.layer.renderer().clone()
        if renderer.type() == "categorizedSymbol":
            renderer.updateCategoryLabel(renderer.categoryIndexForValue(codes[agent]), name)
            self.layer.setRenderer(renderer)
        choices = [{label: code} for label, code in zip(self.tally.names, codes)]
        setup = QgsEditorWidgetSetup("ValueMap", {"map": choices})
        self.layer.setEditorWidgetSetup(self.layer.fields().indexOf(_AGENT), setup)
        self._soon.start()

    def _holdings(self, features: Iterable[int]) -> Iterator[tuple[int, Holding]]:
        for feature in features:
            if (holding := self.tally.holding(feature)) is not None:
                yield feature, holding

    def _set(self, features: list[int], field: str, agent: int) -> None:
        index = self.layer.fields().indexOf(field)
        name = self.tally.agents[agent].name
        for feature, holding in self._holdings(features):
            before = holding.agent if field == _AGENT else holding.planned
            # With the old value at hand, undoing need not look each feature up in the file.
            old = None if before == NOBODY else self.tally.agents[before].name
            self.layer.changeAttributeValue(feature, index, name, old, True)

    def _part_of(self, whole: Any, part: dict[str, Any]) -> Any:
        feature = QgsFeature(whole)
        feature.setGeometry(QgsGeometry.fromWkt(part["wkt"]))
        name = self.tally.agents[part["agent"]].name
        values = {_AGENT: name, _PLANNED: name, _START: part["start"], _END: part["end"]}
        for field, value in {**values, "length_m": part["length_m"], "fid": None}.items():
            feature[field] = value
        return feature

    def _on_value(self, feature: int, index: int, value: Any) -> None:
        holding = self.tally.holding(feature)
        field = self.layer.fields().at(index).name()
        if holding is not None and field == _AGENT:
            self._put(feature, holding._replace(agent=self.tally.number_of(value)))
        elif holding is not None and field == _PLANNED:
            self._put(feature, holding._replace(planned=self.tally.number_of(value)))

    def _read_feature(self, number: int) -> None:
        feature = self.layer.getFeature(number)
        if not feature.isValid() or is_null(feature[_LINE]):
            self._put(number, None)
            return
        agent = self.tally.number_of(feature[_AGENT])
        planned = self.tally.number_of(feature[_PLANNED])
        self._put(number, Holding(feature[_LINE], feature[_START], feature[_END], agent, planned))

    def _read_edited(self) -> None:
        """Catch up after a rollback, which is silent in a project that uses transactions."""
        for feature in self.tally.changed_features():
            self._read_feature(feature)

    def _on_deleted(self, feature: int) -> None:
        self._put(feature, None)

    def _put(self, feature: int, holding: Holding | None) -> None:
        self.tally.put(feature, holding)
        self._soon.start()

    def _on_committed(self) -> None:
        if not self._is_acting:
            self.committed.emit()

    def _on_command_started(self, _title: str) -> None:
        self._was_reshaped = False

    def _on_reshaped(self, *_: Any) -> None:
        self._was_reshaped = True

    def _on_command_ended(self) -> None:
        if self._was_reshaped and not self._is_acting:
            QTimer.singleShot(0, self._take_back)  # The tool that made the edit is not done yet.

    def _take_back(self) -> None:
        stack = self.layer.undoStack()
        stack.undo()
        if stack.canRedo():
            stack.command(stack.index()).setObsolete(True)  # So that Redo passes over it.
        self.layer.triggerRepaint()
        self.refused.emit()


def _dress(layer: Any) -> None:
    """Add to the plan's own style what editing needs, and hide the fields that are the panel's."""
    layer.setCustomProperty(WORKING_COPY, True)
    renderer = layer.renderer().clone()
    for symbol in renderer.symbols(QgsRenderContext()):
        symbol.setDataDefinedWidth(QgsProperty.fromExpression(_WIDTH_MM))
    others = QgsRendererCategory("", QgsLineSymbol.createSimple(_NO_AGENT), "No agent")
    renderer.addCategory(others)
    layer.setRenderer(renderer)
    for field in (_PLANNED, _LINE, _START, _END):
        layer.setEditorWidgetSetup(
            layer.fields().indexOf(field), QgsEditorWidgetSetup("Hidden", {})
        )
