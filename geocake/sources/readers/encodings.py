"""The readers' helpers for encodings."""

from geocake.sources.readers.scratch import as_utf8
from geocake.tables.encodings import check_encoding, is_utf8

__all__ = ["as_utf8", "check_encoding", "is_utf8"]
