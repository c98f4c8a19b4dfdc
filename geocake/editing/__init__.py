"""The engine's side of the QGIS panel, in which lines are moved between agents by hand.

The panel cannot import geocake, so the two share a private folder, the workspace. Each step is a
short run of ``geocake edit``, which prints its answer as JSON:

``price-lines``
    Lays a plan on its network once, and writes its lines and every agent's price for each.
``audit``
    Finds the faults of the edited plan. It loads no GIS library, so that it answers quickly.
``time-routes``
    Routes the zones that have changed, and says how long each drive takes.
``rebalance``
    Says which other lines to move so that the loads are even again.
``save``
    Audits the edited plan and writes it. No other step touches the plan's folder.
"""
