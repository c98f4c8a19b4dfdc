"""The panel in which a planner moves lines between agents, and watches the loads.

It edits a working copy of the plan, so QGIS's own selection, undo and redo apply, and the plan's
folder is written only by the engine, after its audit. ``geocake/editing`` is the engine's side.
"""
