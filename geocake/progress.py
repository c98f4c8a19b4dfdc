"""Progress goes to the ``geocake`` logger, so each front end can show it in its own way."""

import logging

log = logging.getLogger("geocake")


def stage(text: str, *, done: float | None = None) -> None:
    """Say what is under way, and optionally what fraction of that stage is done."""
    log.info("%s", text, extra={"done": done})
