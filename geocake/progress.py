"""Progress goes to the ``geocake`` logger, so each front end can show it in its own way."""

import logging

log = logging.getLogger("geocake")


def stage(text: str, *, done: float | None = None) -> None:
    """Say what is under way, and optionally what fraction of that stage is done."""
    log.info("%s", text, extra={"done": done})


def phase(text: str, start: float, end: float) -> None:
    """Begin a part of the run that takes it from one fraction done to another."""
    log.info("%s", text, extra={"done": 0.0, "span": (start, end)})
