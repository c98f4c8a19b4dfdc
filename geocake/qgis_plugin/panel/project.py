"""What the panel does to the project: stand in for a plan's layers, and let go of its files."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from qgis.core import QgsDataProvider, QgsMapLayerStyle, QgsReadWriteContext
from qgis.PyQt.QtXml import QDomDocument

from ..layers import layers_of_plan, plan_of

if TYPE_CHECKING:
    from collections.abc import Iterable
    from pathlib import Path

_OWN_FIELDS = {"agent", "source_id", "amount"}  # Together, these mark a layer of a plan's pieces.
_ROUTE_FIELDS = {"agent", "start_s"}


def plans_in(project: Any) -> list[Path]:
    """Return the folders of the plans that have a layer in a project."""
    folders = map(plan_of, project.mapLayers().values())
    return list(dict.fromkeys(filter(None, folders)))


def unsaved_layer(project: Any, folder: Path) -> str | None:
    """Return the name of a layer of a plan that has unsaved edits, which would be lost."""
    return next(
        (each.name() for each in layers_of_plan(project, folder) if each.isModified()), None
    )


def _has(layer: Any, fields: set[str]) -> bool:
    return {*layer.fields().names()} >= fields


class StandIn:
    """Shows the working copy in place of a plan's zones and routes, and saves no trace of it."""

    def __init__(self, project: Any, folder: Path, layer: Any) -> None:
        self._project = project
        self._id = layer.id()
        root = project.layerTreeRoot()
        zones = [
            root.findLayer(each.id())
            for each in layers_of_plan(project, folder)
            if _has(each, _OWN_FIELDS) or _has(each, _ROUTE_FIELDS)
        ]
        shown = [node for node in zones if node is not None and node.isVisible()]
        self._hidden = [node.layerId() for node in shown]
        project.addMapLayer(layer, False)
        if shown:
            group = shown[0].parent()
            group.insertLayer(group.children().index(shown[0]), layer).setExpanded(False)
        else:
            root.insertLayer(0, layer).setExpanded(False)
        self._show_zones(False)
        project.writeProject.connect(self._leave_out_of_tree)
        project.writeMapLayer.connect(self._leave_out_of_layers)

    def end(self) -> None:
        """Show the plan's own zones again."""
        self._project.writeProject.disconnect(self._leave_out_of_tree)
        self._project.writeMapLayer.disconnect(self._leave_out_of_layers)
        self._show_zones(True)

    def _show_zones(self, shown: bool) -> None:
        for layer_id in self._hidden:
            if (node := self._project.layerTreeRoot().findLayer(layer_id)) is not None:
                node.setItemVisibilityChecked(shown)

    def _leave_out_of_layers(self, layer: Any, element: Any, _document: Any) -> None:
        """Have QGIS pass over the copy when it reads the project. Its file will be gone by then.

        The element can't be withheld. But QGIS skips, without a word, a layer that is embedded from
        no project.
        """
        if layer.id() == self._id:
            while element.hasChildNodes():
                element.removeChild(element.firstChild())
            element.setAttribute("embedded", "1")
            element.setAttribute("id", self._id)

    def _leave_out_of_tree(self, document: Any) -> None:
        """Write the layer tree as it was before the plan was opened."""
        nodes = document.elementsByTagName("layer-tree-layer")
        for element in [nodes.at(index).toElement() for index in range(nodes.count())]:
            if element.attribute("id") == self._id:
                element.parentNode().removeChild(element)
            elif element.attribute("id") in self._hidden:
                element.setAttribute("checked", "Qt::Checked")


class ClosedFiles:
    """Closes a plan's files until `reopen`, leaving its layers in the project.

    Windows cannot replace a file that is open, and elsewhere QGIS would go on showing the old one.
    """

    def __init__(self, project: Any, folders: Iterable[Path]) -> None:
        self._project = project
        self._layers = {}
        for layer in (each for folder in folders for each in layers_of_plan(project, folder)):
            style = QgsMapLayerStyle()
            style.readFromLayer(layer)
            self._layers[layer.id()] = (layer.source(), layer.providerType(), style)
            if layer.isEditable():
                layer.rollBack()
            # QGIS saves an unavailable layer as this text, should the project be saved meanwhile.
            layer.setOriginalXmlProperties(_as_xml(project, layer))
            layer.setDataSource("", layer.name(), "ogr", QgsDataProvider.ProviderOptions())

    def reopen(self, *, restyle: bool) -> None:
        """Read the layers again. One that the new plan lacks, such as its faults, is removed.

        With `restyle`, those drawn by agent take the plan's new style, which has the new names.
        """
        for layer_id, (source, provider, style) in self._layers.items():
            layer = self._project.mapLayer(layer_id)
            if layer is None:
                continue
            layer.setDataSource(source, layer.name(), provider, QgsDataProvider.ProviderOptions())
            if layer.isValid():
                style.writeToLayer(layer)
                if restyle and _has(layer, {"agent"}):
                    layer.loadDefaultStyle()
                layer.triggerRepaint()
            else:
                self._project.removeMapLayer(layer_id)


def _as_xml(project: Any, layer: Any) -> str:
    document = QDomDocument()
    element = document.createElement("maplayer")
    context = QgsReadWriteContext()
    context.setPathResolver(project.pathResolver())
    layer.writeLayerXml(element, document, context)
    document.appendChild(element)
    return str(document.toString())
