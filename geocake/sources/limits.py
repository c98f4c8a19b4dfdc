"""Sizes beyond which a source is refused, rather than left to exhaust the machine."""

from geocake.errors import InputError

FILE_BYTES = 8 * 10**9
FEATURES = 20_000_000
VERTICES = 100_000_000
ARCHIVE_MEMBERS = 10_000
EXPANSION = 1_000  # Attribute tables are mostly blanks, and pack up to about 200 times.
EXPANSION_FLOOR_BYTES = 100 * 10**6
DOWNLOAD_KM2 = 50_000


def check_size(count: float, limit: float, what: str, name: str) -> None:
    """Refuse a source that has more of something than the limit allows."""
    if count > limit:
        raise InputError(
            f"{name} has {count:,.0f} {what}, and the limit is {limit:,.0f}. "
            "Cut it down to the area to be divided."
        )


def check_expansion(packed: int, unpacked: int, name: str) -> None:
    """Refuse a compressed file that unpacks to far more than real data does."""
    if unpacked > min(FILE_BYTES, max(EXPANSION * packed, EXPANSION_FLOOR_BYTES)):
        raise InputError(
            f"{name} unpacks from {packed:,} bytes to {unpacked:,} or more, and the limit is "
            f"{EXPANSION:,} times its size or {FILE_BYTES / 1e9:g} GB. If you trust the file, "
            "unpack it yourself and give the path of the layer."
        )
