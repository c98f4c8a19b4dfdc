"""Runs inside QGIS, under its own Python: what a user does there, a function to an action."""

import json
import os
import runpy
import socket
import sys
import traceback

from qgis import core, processing, utils
from qgis.core import QgsApplication, QgsProject, QgsVectorLayer
from qgis.PyQt.QtCore import QEventLoop, QThread, QTimer
from qgis.PyQt.QtWidgets import QApplication, QDockWidget, QMessageBox, QTextEdit, QToolButton

project = QgsProject.instance()
registry = QgsApplication.processingRegistry()


def install(path):
    import pyplugin_installer

    pyplugin_installer.instance().installFromZipFile(path)


def offered():
    provider = registry.providerById("geocake")
    menus = [action for action in utils.iface.vectorMenu().actions() if action.text() == "geocake"]
    algorithms = {
        algorithm.name(): {
            "help": algorithm.shortHelpString(),
            "parameters": {
                parameter.name(): parameter.toVariantMap()
                | {"advanced": bool(parameter.flags() & parameter.FlagAdvanced)}
                for parameter in algorithm.parameterDefinitions()
            },
            "flags": {option.name: option.flag for option in algorithm.options},
            "choices": {option.name: option.choices for option in algorithm.options},
        }
        for algorithm in (provider.algorithms() if provider else [])
    }
    return algorithms, [
        each.text() for menu in menus for each in menu.menu().actions() if each.text()
    ]


def switch_plugin(on):
    return (
        utils.loadPlugin("geocake") and utils.startPlugin("geocake")
        if on
        else utils.unloadPlugin("geocake")
    )


def configure(name, value):
    from processing.core.ProcessingConfig import ProcessingConfig

    ProcessingConfig.setSettingValue(name, value)
    core.QgsSettings().sync()


def set_environment(**variables):
    for name, value in variables.items():
        os.environ.pop(name, None)
        os.environ.update({} if value is None else {name: value})


def clear():
    for layer in project.mapLayers().values():
        layer.rollBack()
    project.removeAllMapLayers()
    project.layerTreeRoot().removeAllChildren()


def tree():
    """Return the project's layers from the top down, named as "Group/Layer"."""
    nodes = project.layerTreeRoot().findLayers()
    return {f"{node.parent().name()}/{node.name()}".lstrip("/"): node.layer() for node in nodes}


def named(name):
    return tree()[name]


def new_feature(layer, wkt, attributes):
    feature = core.QgsVectorLayerUtils.createFeature(layer, core.QgsGeometry.fromWkt(wkt or ""))
    for field, value in attributes.items():
        feature[field] = value
    return feature


def scratch_layer(name, definition, features):
    layer = project.addMapLayer(QgsVectorLayer(definition, name, "memory"))
    if "crs=" not in definition:
        layer.setCrs(core.QgsCoordinateReferenceSystem())
    layer.dataProvider().addFeatures([new_feature(layer, *feature) for feature in features])


def take_crs_from_a_finished_thread(name, path):
    """Give a layer a file's CRS as a background task read it. Returns the CRS's code."""
    found = []

    class Reader(QThread):
        def run(self):
            found.append(QgsVectorLayer(path, "", "ogr").crs())

    core.QgsCoordinateReferenceSystem.invalidateCache()
    reader = Reader()
    reader.start()
    reader.wait()
    wait(300)
    named(name).setCrs(found[0])
    return named(name).crs().authid()


def open_layer(name, source, subset=""):
    utils.iface.addVectorLayer(source, "", "ogr").setName(name)
    named(name).setSubsetString(subset)
    return describe(named(name))


def edit(name, *, add=(), delete="false", change="false", to=None, select="false"):
    """Edit a layer without saving. Features are picked by expressions."""
    layer = named(name)
    layer.startEditing()
    for feature in add:
        layer.addFeature(new_feature(layer, *feature))
    layer.deleteFeatures([feature.id() for feature in layer.getFeatures(delete)])
    for feature in list(layer.getFeatures(change)):
        for field, value in to.items():
            layer.changeAttributeValue(feature.id(), layer.fields().indexOf(field), value)
    layer.selectByExpression(select)


def rows_selected(path, expressions):
    """Return the rows of a file that "Select by Expression" takes for each expression.

    They are copied to memory, or QGIS would hand simple expressions to the file's own SQL.
    """
    layer = QgsVectorLayer(path).materialize(core.QgsFeatureRequest())
    found = {}
    for expression in expressions:
        layer.selectByExpression(expression)
        rows = sorted(fid - 1 for fid in layer.selectedFeatureIds())
        found[expression] = core.QgsExpression(expression).parserErrorString() or rows
    return found


def describe(layer):
    """Return what the legend shows, and the colour that each agent's features are drawn in."""
    found = {"features": layer.featureCount(), "fields": layer.fields().names()}
    found["visible"] = project.layerTreeRoot().findLayer(layer.id()).isVisible()
    renderer = layer.renderer()
    if renderer is None or renderer.type() != "categorizedSymbol":
        return found
    found["legend"] = [
        [item.label(), item.symbol().color().name()] for item in renderer.legendSymbolItems()
    ]
    found["choices"] = layer.editorWidgetSetup(layer.fields().indexOf("agent")).config().get("map")
    context, drawn = core.QgsRenderContext(), {}
    renderer.startRender(context, layer.fields())
    for feature in layer.getFeatures():
        symbol = renderer.symbolForFeature(feature, context)
        drawn[feature["agent"]] = symbol and symbol.color().name()
    renderer.stopRender(context)
    return found | {"drawn": drawn}


def loaded():
    return {name: describe(layer) for name, layer in tree().items()}


class Feedback(core.QgsProcessingFeedback):
    def __init__(self, cancel_at):
        super().__init__()
        self.steps, self.cancel_at = [], cancel_at
        self.progressChanged.connect(self.steps.append)

    def setProgressText(self, text):  # noqa: N802
        self.pushInfo(text)
        if text == self.cancel_at:
            self.cancel()


def resolved(parameters):
    """Turn {"selected": name} into the selected features of that layer."""
    selection = core.QgsProcessingFeatureSourceDefinition
    return {
        name: selection(named(value["selected"]).id(), True) if isinstance(value, dict) else value
        for name, value in parameters.items()
    }


def run(command, *, cancel_at=None, **parameters):
    """Run an algorithm as the Python console does, and load its results."""
    feedback, results, error = Feedback(cancel_at), None, None
    try:
        results = processing.runAndLoadResults(f"geocake:{command}", resolved(parameters), feedback)
    except core.QgsProcessingException as failure:
        error = str(failure)
    return {"results": results, "error": error, "log": feedback.textLog(), "steps": feedback.steps}


def run_in_dialog(command, *, answer=None, picture=None, **parameters):
    """Fill in the dialog and press Run, answering any question with Yes or No."""
    dialog = processing.createAlgorithmDialog(f"geocake:{command}", resolved(parameters))
    dialog.show()
    questions, loop, timer = [], QEventLoop(), QTimer()
    if picture:
        dialog.resize(980, 720)
        wait(500)
        dialog.grab().save(picture)

    def attend():
        box = QApplication.activeModalWidget()
        if isinstance(box, QMessageBox):
            questions.append(box.text())
            (box.button(getattr(QMessageBox, answer or "Ok")) or box.buttons()[0]).click()
        elif dialog.runButton().isEnabled():
            loop.quit()

    timer.timeout.connect(attend)
    timer.start(100)
    dialog.runButton().click()
    loop.exec()
    timer.stop()
    log = dialog.findChild(QTextEdit, "txtLog").toPlainText()
    results = dialog.results()
    box = dialog.findChild(QMessageBox, "geocakeVerdict")
    verdict = box.text() if box and box.isVisible() else None
    dialog.close()
    return {"results": results, "log": log, "questions": questions, "verdict": verdict}


def wait(milliseconds):
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()


def photograph(path, name):
    """Save a picture of the main window, showing the whole of a layer."""
    window, canvas = utils.iface.mainWindow(), utils.iface.mapCanvas()
    window.resize(1400, 860)
    for dock in window.findChildren(QDockWidget):
        dock.setVisible(dock.objectName() == "Layers")
    utils.iface.messageBar().clearWidgets()
    wait(500)
    canvas.setExtent(
        canvas.mapSettings().layerExtentToOutputExtent(named(name), named(name).extent())
    )
    canvas.zoomByFactor(1.04)
    wait(500)
    canvas.waitWhileRendering()
    wait(500)
    window.grab().save(path)


def save_model(path):
    """Save a model that takes the main roads, divides them, and buffers the zones."""
    model = core.QgsProcessingModelAlgorithm("Main roads", "")
    roads = core.QgsProcessingParameterFeatureSource("ROADS", "Roads")
    model.addModelParameter(roads, core.QgsProcessingModelParameter("ROADS"))
    source = core.QgsProcessingModelChildParameterSource
    steps = {
        "native:extractbyexpression": {
            "INPUT": source.fromModelParameter("ROADS"),
            "EXPRESSION": source.fromStaticValue("highway = 'primary'"),
        },
        "geocake:divide": {
            "INPUT": source.fromChildOutput("extractbyexpression", "OUTPUT"),
            "AGENTS": source.fromStaticValue(2),
        },
        "native:buffer": {"INPUT": source.fromChildOutput("divide", "OUTPUT_ZONES")},
    }
    for algorithm, sources in steps.items():
        child = core.QgsProcessingModelChildAlgorithm(algorithm)
        child.setChildId(algorithm.partition(":")[2])
        for name, value in sources.items():
            child.addParameterSources(name, [value])
        if algorithm == "native:buffer":
            output = core.QgsProcessingModelOutput("strips")
            output.setChildId("buffer")
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"strips": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    model.toFile(path)
    return model.destinationParameterDefinitions()[0].name()


def trust(pem):
    """Add a certificate authority, as QGIS's options do."""
    manager = QgsApplication.authManager()
    assert manager.storeCertAuthorities(core.QgsAuthCertUtils.certsFromString(pem))
    manager.rebuildCaCertsCache()
    manager.rebuildTrustedCaCertsCache()


def use_proxy(**values):
    for name, value in values.items():
        core.QgsSettings().setValue(f"proxy/{name}", value)
    core.QgsNetworkAccessManager.instance().setupDefaultProxyAndCache()


def leave():
    """Choose Exit. Save the layer's edits if asked, and not the project."""

    asked = []

    def attend():
        if (box := QApplication.activeModalWidget()) is None:
            return
        asked.append(box.text() if isinstance(box, QMessageBox) else box.windowTitle())
        if "changes to layer" in asked[-1]:
            box.button(QMessageBox.Save).click()
        elif "current project" in asked[-1]:
            box.button(QMessageBox.Discard).click()
        else:
            box.reject()

    timer = QTimer(interval=20, timeout=attend)
    timer.start()
    utils.iface.actionExit().trigger()
    timer.stop()
    assert all("changes to layer" in each or "current project" in each for each in asked), asked


def starts_with(command, parameter):
    """Return the name of the layer, or else the value, that a dialog opens with."""
    dialog = processing.createAlgorithmDialog(f"geocake:{command}")
    value = dialog.mainWidget().wrappers[parameter].parameterValue()
    dialog.close()
    layer = project.mapLayer(value)
    return layer.name() if layer else value


def choose(entry):
    """Choose an entry in the menu of the toolbar's button."""
    buttons = utils.iface.pluginToolBar().findChildren(QToolButton)
    (menu,) = [each.menu() for each in buttons if each.toolTip().startswith("geocake")]
    next(action for action in menu.actions() if action.text() == entry).trigger()


def steps_in_frames(name):
    """Return how many steps of a layer of routes the first, middle and last frames show."""
    controller = utils.iface.mapCanvas().temporalController()
    is_playing = controller.animationState() == controller.AnimationState.Forward
    controller.pause()
    layer = named(name)
    context = core.QgsVectorLayerTemporalContext()
    context.setLayer(layer)
    counts = []
    for frame in (0, controller.totalFrameCount() // 2, controller.totalFrameCount() - 1):
        controller.setCurrentFrameNumber(frame)
        shown = utils.iface.mapCanvas().temporalRange()
        condition = layer.temporalProperties().createFilterString(context, shown)
        counts.append(len(list(layer.getFeatures(condition))))
    controller.setNavigationMode(controller.NavigationMode.NavigationOff)
    return is_playing, counts


def serve():
    """Answer the test. An error in one of the plugin's slots fails the call that caused it."""
    panel = runpy.run_path(os.environ["TEST_PANEL"])
    functions = globals() | {f"panel.{name}": value for name, value in panel.items()}
    uncaught = []
    sys.excepthook = lambda *error: uncaught.extend(traceback.format_exception(*error))
    with socket.create_connection(("127.0.0.1", int(os.environ["TEST_PORT"]))) as connection:
        for line in connection.makefile():
            function, arguments, options = json.loads(line)
            try:
                reply = [None, functions[function](*arguments, **options)]
            except Exception:  # noqa: BLE001 (the test reports it)
                reply = [traceback.format_exc(), None]
            if uncaught:
                reply = ["".join([*uncaught, reply[0] or ""]), None]
                uncaught.clear()
            connection.sendall(f"{json.dumps(reply, default=str)}\n".encode())
            if function == "leave":
                return
    os._exit(0)


QTimer.singleShot(0, serve)
