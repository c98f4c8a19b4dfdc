"""Bring a report that an earlier release stored up to today's format."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from geocake.options.stored import FORMAT, settings_from_1

if TYPE_CHECKING:
    from collections.abc import Mapping

__all__ = ["upgrade_report"]


def upgrade_report(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return the content of a ``report.json`` in today's format."""
    return _report_from_1(stored) if stored["format"] == 1 else dict(stored)


def _report_from_1(stored: Mapping[str, Any]) -> dict[str, Any]:
    from geocake.agents import read_agents

    settings = settings_from_1(stored["settings"])
    priced = read_agents(stored["agents_table"]).priced
    total = sum(agent["amount"] for agent in stored["agents"]) if priced else None
    return {**stored, "format": FORMAT, "settings": settings, "priced": priced, "total": total}
