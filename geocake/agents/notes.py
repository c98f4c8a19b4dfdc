"""Collect what the report should say of the agents' table and requests."""

from geocake.notes import Note
from geocake.progress import log

__all__ = ["Notes"]


class Notes(list[Note]):
    """What the report should say about how the rates and requests were taken."""

    def add(self, kind: str, message: str, *, count: int = 1, length_m: float = 0.0) -> None:
        """Keep a sentence for the report."""
        self.append(Note(kind, int(count), float(length_m), message))

    def mention(self, kind: str, message: str) -> None:
        """Keep a sentence for the report, and show it now."""
        log.warning("%s", message)
        self.add(kind, message)

    def warn(self, kind: str, message: str, *, count: int = 1, length_m: float = 0.0) -> None:
        """Keep a sentence for the report and for its verdict, and show it now."""
        log.warning("%s", message)
        self.append(Note(kind, int(count), float(length_m), message, warning=True))
