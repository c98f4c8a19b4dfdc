"""Runs inside QGIS: what a planner does in the panel, with real clicks and keys."""

import time
from itertools import pairwise
from pathlib import Path

from qgis import core, utils
from qgis.PyQt.QtCore import QEvent, QEventLoop, QPoint, QPointF, Qt, QTimer
from qgis.PyQt.QtGui import QMouseEvent
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import (
    QAbstractButton,
    QAction,
    QApplication,
    QDockWidget,
    QLabel,
    QMessageBox,
)

project = core.QgsProject.instance()
window = utils.iface.mainWindow()
canvas = utils.iface.mapCanvas()
LEFT = Qt.MouseButton.LeftButton
PLAIN = Qt.KeyboardModifier.NoModifier
PATIENCE_S = 200
TICK_MS = 10


def dock():
    return utils.plugins["geocake"].dock


def layer():
    return dock().session.copy.layer


def wait_until(is_done):
    """Let the window run until something holds. Return the longest that it stood still for."""
    loop = QEventLoop()
    timer = QTimer(interval=TICK_MS)
    ticks = [time.perf_counter()]

    def tick():
        ticks.append(time.perf_counter())
        if is_done() or ticks[-1] - ticks[0] > PATIENCE_S:
            loop.quit()

    timer.timeout.connect(tick)
    timer.start()
    loop.exec()
    timer.stop()
    assert is_done(), f"Waited in vain. The panel says: {dock().message.text()}"
    return max(later - earlier for earlier, later in pairwise(ticks))


def is_idle():
    sessions = [*dock()._earlier, *filter(None, [dock().session])]
    return not any(session.doing for session in sessions) and dock()._recovery is None


def is_audited():
    session = dock().session
    if session is None or not is_idle():
        return is_idle()
    if session.copy._soon.isActive():
        return False
    is_timed = session.times is None or not session.times.old
    return session.check_failed or (session.faults is not None and is_timed)


def settle():
    """Wait for the engine, and return what the panel then shows."""
    began = time.perf_counter()
    pause = wait_until(is_audited)
    return shown() | {"longest_pause_s": pause, "waited_s": time.perf_counter() - began}


def shown():
    QApplication.processEvents()
    editor = dock().editor
    offer = dock().offer.label.text() if dock().offer.isVisible() else None
    if editor is None:
        plans = [dock().plans.itemText(row) for row in range(dock().plans.count())]
        return {"message": dock().message.text(), "agents": None, "offer": offer, "plans": plans}
    rows = [editor.table.topLevelItem(row) for row in range(editor.table.topLevelItemCount())]
    return {
        "message": dock().message.text(),
        "agents": {row.text(0): [row.text(column) for column in (1, 2, 3)] for row in rows},
        "offer": offer,
        "labels": [each.text() for each in editor.findChildren(QLabel) if each.isVisible()],
        "saved": editor.saved.text(),
        "columns": {
            editor.table.headerItem().text(column): [row.text(column) for row in rows]
            for column in range(editor.table.columnCount())
            if not editor.table.isColumnHidden(column)
        },
        "has_markers": canvas.mapSettings().testFlag(core.QgsMapSettings.Flag.DrawEditingInfo),
        "marked_as_moved": editor.faults.moved.size(),
        "flagged": [row.text(0) for row in rows if not row.icon(1).isNull()],
        "total": editor.total.text(),
        "state": editor.state.text(),
        "faults": [editor.faults.item(row).text() for row in range(editor.faults.count())],
        "selected": sorted(feature["source_id"] for feature in layer().selectedFeatures()),
        "unsaved": layer().isModified(),
    }


def show():
    (menu,) = [entry for entry in utils.iface.vectorMenu().actions() if entry.text() == "geocake"]
    next(each for each in menu.menu().actions() if each.text() == "Edit a plan…").trigger()
    window.resize(1500, 900)
    for other in window.findChildren(QDockWidget):
        other.setVisible(other.objectName() in ("Layers", "geocakePanel"))
    QApplication.processEvents()


def edit():
    """Open the panel, and in it the plan that the project has."""
    show()
    press("Edit")
    return settle()


def open_folder(folder):
    show()
    dock().open_plan(Path(folder))
    return settle()


def press(text, answer=None):
    """Click the button of the dock that has this text, and answer any question that it asks."""
    buttons = dock().findChildren(QAbstractButton)
    (button,) = [each for each in buttons if each.text() == text and each.isVisible()]
    assert button.isEnabled(), f"{text} is disabled: {button.toolTip()}"
    if answer:
        choice = getattr(QMessageBox.StandardButton, answer)
        QTimer.singleShot(0, lambda: QApplication.activeModalWidget().button(choice).click())
    QTest.mouseClick(button, LEFT)
    return shown()


def after_start():
    """Return what the panel shows once it has opened by itself."""
    wait_until(lambda: dock() is not None and dock().isVisible())
    return settle()


def save_copy(folder):
    dock().session.save_copy(Path(folder))
    return settle()


def rename(row, name):
    def type_name():
        asking = QApplication.activeModalWidget()
        asking.setTextValue(name)
        asking.accept()

    dock().editor.table.choose(row)
    QTimer.singleShot(0, type_name)
    return press("Rename")


def set_tolerance(percent):
    dock().editor.tolerance.setValue(percent)


def remove_working_layer():
    """Remove it as the layer tree does once its question has been answered with Save."""
    layer().commitChanges()
    project.removeMapLayer(layer().id())
    show()
    return shown()


def trigger(name):
    """Use one of QGIS's own actions, such as mActionUndo."""
    action = window.findChild(QAction, name)
    assert action.isEnabled(), f"{name} is disabled"
    action.trigger()
    return shown()


def select(expression):
    layer().selectByExpression(expression)
    return layer().selectedFeatureCount()


def type_key(key):
    QApplication.setActiveWindow(window)  # The virtual screen has no window manager to do it.
    canvas.setFocus()
    QTest.keyClick(canvas, key)
    return shown()


def set_crs(code):
    project.setCrs(core.QgsCoordinateReferenceSystem(code))


def zoom_to(box=None):
    if box is None:
        box = canvas.mapSettings().layerExtentToOutputExtent(layer(), layer().extent())
        box.scale(1.05)
    canvas.setExtent(core.QgsRectangle(*box) if isinstance(box, list) else box)
    canvas.refresh()


def drag(*places, escape=False):
    """Drag the mouse through some places, given in the layer's coordinates."""
    settings = canvas.mapSettings()
    on_map = [settings.layerToMapCoordinates(layer(), core.QgsPointXY(*each)) for each in places]
    pixels = [settings.mapToPixel().transform(point) for point in on_map]
    points = [QPoint(round(pixel.x()), round(pixel.y())) for pixel in pixels]
    QTest.mousePress(canvas.viewport(), LEFT, PLAIN, points[0])
    for point in points[1:]:
        move = QMouseEvent(QEvent.Type.MouseMove, QPointF(point), LEFT, LEFT, PLAIN)
        QApplication.sendEvent(canvas.viewport(), move)
    during = shown()
    if escape:
        type_key(Qt.Key.Key_Escape)
    QTest.mouseRelease(canvas.viewport(), LEFT, PLAIN, points[-1])
    return during


def click_fault(row):
    """Click a fault. Return what is then shown, with the middle of the map in the layer's CRS."""
    faults = dock().editor.faults
    QTest.mouseClick(
        faults.viewport(), LEFT, PLAIN, faults.visualItemRect(faults.item(row)).center()
    )
    middle = canvas.mapSettings().mapToLayerCoordinates(layer(), canvas.center())
    return shown() | {"middle": [middle.x(), middle.y()]}


def type_in_table(expression, agent):
    """Change the field itself, as the attribute table and the field calculator do."""
    layer().beginEditCommand("Attribute changed")
    for feature in list(layer().getFeatures(expression)):
        layer().changeAttributeValue(feature.id(), layer().fields().indexOf("agent"), agent)
    layer().endEditCommand()
    return shown()


def delete(expression):
    layer().beginEditCommand("Features deleted")
    layer().deleteFeatures([feature.id() for feature in layer().getFeatures(expression)])
    layer().endEditCommand()
    return settle()


def lines(expression="true"):
    features = layer().getFeatures(expression)
    return [[str(each["name"]), str(each["agent"]), each["length_m"]] for each in features]


def save_project(path):
    assert project.write(path)


def close_project():
    project.clear()
    return settle()


def open_project(path):
    """Return each layer's validity, and the title of any window that asked what to do."""
    asked = {}

    def attend():
        if asking := QApplication.activeModalWidget():
            asked[asking.windowTitle()] = None
            asking.close()

    timer = QTimer(interval=TICK_MS, timeout=attend)
    timer.start()
    assert project.read(path)
    timer.stop()
    return asked | {each.name(): each.isValid() for each in project.mapLayers().values()}


def time_giving(count, rounds):
    """Give some neighbouring lines to another agent. Time the repainted bars, and the audit."""
    tally = dock().session.copy.tally
    table = dock().editor.table
    index = core.QgsSpatialIndex(layer().getFeatures())
    timings = []
    for turn in range(rounds):
        middle = layer().getFeature(1 + turn * layer().featureCount() // rounds)
        near = index.nearestNeighbor(middle.geometry().centroid().asPoint(), 4 * count)
        agent = (tally.holding(middle.id()).agent + 1) % len(tally.agents)
        layer().selectByIds([each for each in near if tally.holding(each).agent != agent][:count])
        wait_until(lambda: not canvas.isDrawing())
        row = table.topLevelItem(agent)
        before = row.text(1)
        moved = layer().selectedFeatureCount()
        began = time.perf_counter()
        table.itemWidget(row, 4).click()
        while row.text(1) == before and time.perf_counter() - began < PATIENCE_S:
            QApplication.processEvents()
        table.viewport().repaint()
        bars = time.perf_counter() - began
        after = settle()
        timings.append(
            {
                "lines": moved,
                "bars_s": bars,
                "audit_s": time.perf_counter() - began,
                "faults": len(after["faults"]),
            }
        )
        layer().undoStack().undo()
        settle()
    return timings


def photograph(path):
    utils.iface.messageBar().clearWidgets()
    canvas.refresh()
    QTest.qWait(500)
    wait_until(lambda: not canvas.isDrawing())
    QTest.qWait(500)
    window.grab().save(path)
