"""Have Processing add a plan to the project, as a group of styled layers."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsProcessingContext, QgsProcessingLayerPostProcessorInterface

from ..playback import fit_controller

# From the top of the group down.
_LABELS = {
    "depots": "Depots",
    "handovers": "Handovers",
    "faults": "Faults",
    "unserved": "Unserved",
    "borders": "Lines along borders",
    "routes": "Routes",
    "pieces": "Zones",
    "scraps": "Scraps",
    "changes": "Changed hands",
    "near_misses": "Links across gaps",
    "excluded": "Excluded lines",
    "territories": "Territories",
    "summary": "Summary",
    "bids": "Bids",
}
_UNTICKED = {"handovers", "borders", "territories"}  # They would hide the lines.


class _Group:
    """A plan's group in the layer tree. It is made when its first layer arrives."""

    def __init__(self, title: str) -> None:
        self.title = title
        self.node: Any = None
        self.members: dict[str, Any] = {}

    def take(self, root: Any, loose: Any, name: str) -> None:
        """Move a layer that Processing left `loose` in the tree to its place in the group."""
        if self.node is None:
            self.node = root.insertGroup(0, self.title)
        order = list(_LABELS)
        below = [
            self.members[other] for other in order[order.index(name) :] if other in self.members
        ]
        place = self.node.children().index(below[0]) if below else -1
        grouped = self.node.insertLayer(place, loose.layer())
        self.members[name] = grouped
        grouped.setItemVisibilityChecked(name not in _UNTICKED)
        grouped.setExpanded(name == "pieces")
        loose.parent().removeChildNode(loose)


class _PostProcessor(QgsProcessingLayerPostProcessorInterface):
    """Runs on the main thread once Processing has loaded a layer, which it does with no style."""

    def __init__(self, group: _Group, name: str) -> None:
        super().__init__()
        self.group = group
        self.name = name

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        layer.loadDefaultStyle()
        layer.triggerRepaint()
        if self.name == "routes":
            fit_controller(layer)
        root = context.project().layerTreeRoot()
        if (loose := root.findLayer(layer.id())) is not None:
            self.group.take(root, loose, self.name)


# QGIS holds only their C++ halves, so they are kept alive here.
_post_processors: list[_PostProcessor] = []


def load_on_completion(context: Any, title: str, sources: dict[str, str]) -> None:
    """Ask for a plan's layers, given by name, to be loaded when the algorithm or model ends."""
    group = _Group(title)
    for name in _LABELS.keys() & sources.keys():
        details = QgsProcessingContext.LayerDetails(_LABELS[name], context.project())
        details.forceName = True
        _post_processors.append(_PostProcessor(group, name))
        details.setPostProcessor(_post_processors[-1])
        context.addLayerToLoadOnCompletion(sources[name], details)
