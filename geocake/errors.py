"""The errors that geocake raises on purpose. Each message names a cause and a remedy."""

import re
from collections.abc import Iterator

__all__ = [
    "CheckError",
    "GeocakeError",
    "InputError",
    "ServiceError",
    "causes_of",
    "is_out_of_memory",
    "reason_of",
]

# GDAL, GEOS and SQLite hand on a failed allocation as text.
_NO_MEMORY = re.compile(r"out of memory|cannot allocate|bad_alloc", re.IGNORECASE)


class GeocakeError(Exception):
    """Root of geocake's errors. The command line prints one and exits with `exit_status`."""

    exit_status = 1
    with_flags: str | None = None
    """The message as the command line words it, once the error's own names Python keywords."""


class InputError(GeocakeError, ValueError):
    """A file, table or option is refused."""

    exit_status = 2


class CheckError(GeocakeError):
    """A plan failed its audit."""


class ServiceError(GeocakeError):
    """An outside service, such as Overpass or Nominatim, failed."""


def is_out_of_memory(error: BaseException) -> bool:
    """Tell whether an error comes from a lack of memory, and says nothing about any file."""
    return any(
        isinstance(cause, MemoryError) or _NO_MEMORY.search(reason_of(cause))
        for cause in causes_of(error)
    )


def causes_of(error: BaseException) -> Iterator[BaseException]:
    """Yield an error, and those that led to it."""
    seen: list[BaseException] = []
    cause: BaseException | None = error
    while cause is not None and cause not in seen:
        seen.append(cause)
        yield cause
        cause = cause.__cause__ or cause.__context__


def reason_of(error: BaseException) -> str:
    """Return the system's own words for an error, without its number or its path."""
    return str(getattr(error, "strerror", None) or error).rstrip(".") or type(error).__name__
