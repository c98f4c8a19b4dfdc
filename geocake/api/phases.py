"""Tell front ends how far the whole run has come."""

from geocake.progress import log

__all__ = ["phase"]


def phase(text: str, start: float, end: float) -> None:
    """Begin a part of the run that takes it from one fraction done to another."""
    log.info("%s", text, extra={"done": 0.0, "span": (start, end)})
