"""Refuse a saved reply that says it is only part of the data.

A web service hands out a large layer a page at a time, and a query that runs out of time ends
early. Either leaves a well-formed file, and only the envelope round the features tells.
"""

from __future__ import annotations

import html
import json
import re
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from geocake.errors import InputError
from geocake.wording import quoted

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from pathlib import Path

__all__ = ["Envelope", "check_complete", "json_envelope", "xml_envelope"]

# The members in which WFS, OGC API, STAC, Opendatasoft and other REST services state these things.
_TOTALS = ("numberMatched", "totalFeatures", "matched", "total_count", "totalCount", "nhits")
_COUNTS = ("total", "count", "numberOfFeatures", "numberReturned")  # Perhaps of this page alone.
_OTHER_PAGES = (
    "next", "prev", "previous", "nextLink", "@odata.nextLink", "@iot.nextLink", "next_page",
    "nextPageToken",
)  # fmt: skip
_PAGE_WORDS = ("page", "limit", "offset", "numberOfFeatures", "numberReturned")
_NESTS = ("context", "meta", "metadata", "pagination", "paging", "links", "_links")
_CUT_OFF = re.compile(rb'"exceededTransferLimit"\s*:\s*true')  # ArcGIS puts it at any depth.
_SIGNS = [f'"{key}"'.encode() for key in (*_TOTALS, *_COUNTS, *_OTHER_PAGES, "remark")]
_OVERPASS_FAILURE = re.compile(r"runtime error|timed out|out of memory", re.IGNORECASE)

_END_BYTES = 1 << 16  # An envelope stands within this much of either end of its file.
_XML_PROLOGUE = re.compile(r"<!--.*?-->|<\?.*?\?>|<!DOCTYPE[^>]*>", re.DOTALL)
_XML_ROOT = re.compile(r"""<([\w:.-]+)((?:\s+[\w:.-]+\s*=\s*(?:"[^"]*"|'[^']*'))*)""")
_XML_ATTRIBUTE = re.compile(r"""([\w.-]+)\s*=\s*(["'])(.*?)\2""", re.DOTALL)
_XML_PAGE_LINK = re.compile(r"""<(?:\w+:)?link\s[^>]*\brel\s*=\s*["'](?:next|prev|previous)["']""")
_XML_REMARK = re.compile(r"<remark>(.*?)</remark>", re.DOTALL)
_XML_TRUNCATED = re.compile(r"<(?:\w+:)?truncatedResponse\b")
_XML_FAILURE = re.compile(r"<(?:\w+:)?(?:ExceptionText|ServiceException)\b[^>]*>([^<]*)")


@dataclass(frozen=True, kw_only=True)
class Envelope:
    """What a reply says of itself.

    Attributes
    ----------
    total
        The number of features in the whole layer, if it is stated.
    has_other_pages
        Whether there is a link to a page before or after this one.
    cut_off
        The mark by which the service says that it stopped early, if there is one.
    failure
        The words of the service's error, if there are any.
    """

    total: int | None = None
    has_other_pages: bool = False
    cut_off: str | None = None
    failure: str | None = None


def check_complete(envelope: Envelope, count: Callable[[], int], name: str) -> None:
    """Refuse a file that is partial. Its features are counted only if the envelope calls for it."""
    if envelope.failure is not None:
        raise InputError(
            f"{name} is an incomplete download: the service stopped with "
            f"{quoted(' '.join(envelope.failure.split()))}. Download it again, with a longer "
            "timeout or a smaller area if it ran out of time."
        )
    if envelope == Envelope():
        return
    held = count()
    if envelope.cut_off is not None:
        sign = f"the service marked it with {envelope.cut_off}"
    elif envelope.total is not None and envelope.total > held:
        sign = f"the service says that it has {envelope.total:,}"
    elif envelope.has_other_pages and not envelope.total:
        # Some services link to an empty page after the last, so a total that is met outranks this.
        sign = "it links to another page"
    else:
        return
    raise InputError(
        f"{name} is an incomplete download: it holds one page of {held:,} features, and {sign}. "
        "Download the whole layer from the portal, or add the service to QGIS, which fetches "
        "every page, and export it from there."
    )


def json_envelope(content: bytes) -> Envelope:
    """Return what a JSON document says beside its features. Their own columns don't count.

    >>> json_envelope(b'{"features": [{"properties": {"count": 9}}], "totalFeatures": 40}').total
    40
    """
    if _CUT_OFF.search(content):
        return Envelope(cut_off="exceededTransferLimit")
    ends = content[:_END_BYTES] + content[-_END_BYTES:]
    if not any(sign in ends for sign in _SIGNS):
        return Envelope()
    try:
        document = json.loads(content, object_hook=_without_features)
    except (ValueError, RecursionError):
        return Envelope()  # A sequence of features has no envelope.
    if not isinstance(document, dict):
        return Envelope()
    failure = _overpass_failure(str(document.get("remark", "")))
    return replace(_paging(dict(_members(document))), failure=failure)


def _without_features(member: dict[str, Any]) -> dict[str, Any] | None:
    """Forget each feature as soon as it is parsed, since a large file's would fill the memory."""
    return None if "geometry" in member else member


def _members(document: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    """Yield the members of an envelope, with those nested one deep and each link by its `rel`."""
    for key in _NESTS:
        nest = document.get(key)
        if isinstance(nest, dict):
            yield from nest.items()
        elif isinstance(nest, list):
            yield from ((str(link.get("rel")), link) for link in nest if isinstance(link, dict))
    yield from document.items()


def xml_envelope(path: Path) -> Envelope:
    """Return what a reply of WFS, OGC API or Overpass says of itself. Other files say nothing."""
    if not path.is_file():
        return Envelope()
    with path.open("rb") as stream:
        head = stream.read(_END_BYTES)
        stream.seek(max(path.stat().st_size - _END_BYTES, len(head)))
        ends = (head + stream.read()).replace(b"\0", b"").decode("utf-8", "ignore")
    ends = _XML_PROLOGUE.sub("", ends).lstrip("\ufeff \t\r\n")
    root = _XML_ROOT.match(ends)
    if root is None:
        return Envelope()
    if root[1] == "osm":
        remarks = html.unescape(" ".join(_XML_REMARK.findall(ends)))
        return Envelope(failure=_overpass_failure(remarks))
    if root[1].endswith("ExceptionReport"):
        return Envelope(failure=html.unescape(" ".join(_XML_FAILURE.findall(ends))))
    if not root[1].lower().endswith("collection"):
        return Envelope()
    attributes = {key: value for key, _, value in _XML_ATTRIBUTE.findall(root[2])}
    if _XML_PAGE_LINK.search(ends):
        attributes["next"] = "a link"
    cut_off = "truncatedResponse" if _XML_TRUNCATED.search(ends) else None
    return replace(_paging(attributes), cut_off=cut_off)


def _paging(members: dict[str, Any]) -> Envelope:
    """Return the total and the links that the members of an envelope state."""
    total = _first_number(members, _TOTALS)
    has_other_pages = any(members.get(key) for key in _OTHER_PAGES)
    # A bare "total" or "count" could be of anything, unless the reply comes in pages.
    is_paged = members.keys() & {*_OTHER_PAGES, *_PAGE_WORDS}
    if total is None and is_paged and not has_other_pages:
        total = _first_number(members, _COUNTS)
    return Envelope(total=total, has_other_pages=has_other_pages)


def _overpass_failure(remark: str) -> str | None:
    return remark if _OVERPASS_FAILURE.search(remark) else None


def _first_number(members: dict[str, Any], keys: tuple[str, ...]) -> int | None:
    """Return the first count that is stated. A service that has not counted writes "unknown"."""
    texts = (str(members.get(key)) for key in keys)
    return next((int(text) for text in texts if re.fullmatch(r"[0-9]{1,18}", text)), None)
