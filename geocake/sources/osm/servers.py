"""Ask Nominatim and Overpass through osmnx, with bounded retries and a cache of whole replies."""

from __future__ import annotations

import gzip
import hashlib
import json
import os
import socket
import tempfile
import threading
import time
import zlib
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import osmnx
import platformdirs
import requests

from geocake.errors import InputError, ServiceError
from geocake.progress import log, stage

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

WAITS_S = (5, 15, 45)
_LONGEST_WAIT_S = 120
_BUSY = {429, 502, 503, 504}
_SETTINGS_LOCK = threading.Lock()


class _TryAgainError(Exception):
    """A failure that may pass, with the wait that the server asked for."""

    def __init__(self, text: str, wait: int | None = None) -> None:
        super().__init__(text)
        self.wait = wait


class Server:
    """One of the two services, "Overpass" or "Nominatim", at the address that is set for it."""

    def __init__(self, service: str, url: str | None, *, refresh: bool) -> None:
        self._service, self._refresh = service, refresh
        self._setting, self._flag = f"{service.lower()}_url", f"--{service.lower()}-url"
        url = url or os.environ.get(f"GEOCAKE_{self._setting.upper()}")
        url = str(url or getattr(osmnx.settings, self._setting))
        self._url = url.strip().rstrip("/").removesuffix("/interpreter").removesuffix("/search")
        try:
            parts = urlsplit(self._url)
        except ValueError:
            parts = urlsplit("")
        if parts.scheme not in {"http", "https"} or not parts.hostname:
            raise InputError(f"{self._flag} {url!r} is not an address. Start it with https://.")
        self._name = f"{service} at {parts.hostname}"

    def ask(self, question: str, call: Callable[[], object]) -> list[Any]:
        """Return the replies that a call to osmnx draws, from the cache if `question` is in it."""
        folder = os.environ.get("GEOCAKE_CACHE_DIR") or platformdirs.user_cache_dir("geocake")
        key = hashlib.sha256(f"{self._url}\n{question}".encode()).hexdigest()
        path = Path(folder, "openstreetmap", f"{key}.json.gz")
        if not self._refresh:
            with suppress(OSError, EOFError, ValueError, zlib.error):
                replies: list[Any] = json.loads(gzip.decompress(path.read_bytes()))
                day = time.strftime("%Y-%m-%d", time.localtime(path.stat().st_mtime))
                stage(f"Using {self._service}'s reply of {day} (--refresh asks again)")
                return replies
        replies = self._fetch(call)
        if any(reply["elements"] if isinstance(reply, dict) else reply for reply in replies):
            _store(path, replies)
        return replies

    def _fetch(self, call: Callable[[], object]) -> list[Any]:
        replies: list[Any] = []

        def keep(response: requests.Response, **_: Any) -> None:
            if not response.is_redirect:
                replies.append(self._whole_reply(response))

        with self._osmnx_settings(keep):
            for attempt, wait in enumerate((*WAITS_S, None), start=1):
                stage(f"Asking {self._name}")
                try:
                    call()
                    break
                except requests.Timeout:
                    failure = _TryAgainError("did not answer in time")
                except requests.RequestException:
                    failure = _TryAgainError("could not be reached, or broke off its reply")
                except _TryAgainError as error:
                    failure = error
                if wait is None:
                    raise ServiceError(
                        f"{self._name} {failure}, after {attempt} tries. Try later or with a "
                        f"smaller area, name another server with {self._flag}, or use an extract."
                    )
                pause = wait if failure.wait is None else min(failure.wait, _LONGEST_WAIT_S)
                log.warning(
                    "%s %s. Trying again in %d s (try %d of %d).",
                    self._name, failure, pause, attempt + 1, len(WAITS_S) + 1,
                )  # fmt: skip
                time.sleep(pause)
        return replies

    def _whole_reply(self, response: requests.Response) -> Any:
        """Return a reply's content. Raising here keeps osmnx from retrying without end."""
        status = f"answered {response.status_code} {response.reason}"
        if response.status_code in _BUSY:
            asked = response.headers.get("Retry-After", "")
            raise _TryAgainError(status, int(asked) if asked.isdecimal() else None)
        if not response.ok:
            raise ServiceError(f"{self._name} {status}. Try later, or check {self._flag}.")
        try:
            reply = response.json()
        except ValueError as error:
            raise _TryAgainError("sent a reply that is cut off or is not JSON") from error
        items = reply
        if self._service == "Overpass":
            items = reply.get("elements") if isinstance(reply, dict) else None
        if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
            raise ServiceError(f"{self._name} sent something else than data. Check {self._flag}.")
        if self._service == "Overpass":
            if reply.get("remark"):
                raise _TryAgainError(f"sent only part of the data ({str(reply['remark'])[:200]})")
            nodes = {item.get("id") for item in items if "lat" in item and "lon" in item}
            if not all(nodes.issuperset(item.get("nodes", ())) for item in items):
                raise _TryAgainError("sent only part of the data (ways without their nodes)")
        return reply

    @contextmanager
    def _osmnx_settings(self, hook: Callable[..., None]) -> Iterator[None]:
        """Set osmnx up, and afterwards put back its settings and the resolver that it replaces.

        Its own cache lasts for this call only, so that a retry skips the requests that succeeded.
        """
        with _SETTINGS_LOCK, tempfile.TemporaryDirectory(prefix="geocake-") as folder:
            ours = {
                self._setting: self._url,
                "use_cache": True,
                "cache_folder": folder,
                "cache_only_mode": True,
                "overpass_rate_limit": False,
                "overpass_settings": "[out:json][timeout:{timeout}]{maxsize}",
                "doh_url_template": None,
                "http_user_agent": "geocake (through OSMnx)",
                "requests_kwargs": osmnx.settings.requests_kwargs | {"hooks": {"response": hook}},
            }
            theirs = {name: getattr(osmnx.settings, name) for name in ours}
            resolver = socket.getaddrinfo
            vars(osmnx.settings).update(ours)
            try:
                yield
            finally:
                vars(osmnx.settings).update(theirs)
                socket.getaddrinfo = resolver


def _store(path: Path, replies: list[Any]) -> None:
    """Write to the cache in one step. A cache that cannot be written costs only a warning."""
    draft = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(gzip.compress(json.dumps(replies).encode(), compresslevel=3))
        draft.replace(path)
    except OSError as error:
        log.warning("The download was not cached (%s). Set GEOCAKE_CACHE_DIR to a folder.", error)
