"""The errors that geocake raises on purpose. Each message names a cause and a remedy."""

__all__ = ["CheckError", "GeocakeError", "InputError", "ServiceError"]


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
