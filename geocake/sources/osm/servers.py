"""Ask Nominatim and Overpass through osmnx, with bounded retries and a cache of whole replies."""

from __future__ import annotations

import gzip
import hashlib
import json
import os
import re
import socket
import tempfile
import threading
import time
import zlib
from contextlib import contextmanager, suppress
from importlib.metadata import version
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import urlsplit

import osmnx
import platformdirs
import requests
from requests.utils import get_netrc_auth

from geocake.errors import InputError, ServiceError
from geocake.notes import announce
from geocake.progress import stage

if TYPE_CHECKING:
    from collections.abc import Callable, Iterator

WAITS_S = (5, 15, 45)
_RATE_LIMITED_WAIT_S = 30  # The least that the public Overpass servers ask for after a 429.
_LONGEST_WAIT_S = 120
_BUSY = {429, 502, 503, 504}
_TURNED_AWAY = {403, 406}  # How Nominatim and Overpass answer a client that they block.
_REMARK_LETTERS = 200

_STATUS_TIMEOUT_S = 10
_RUNNING_QUERY_WAIT_S = 10  # The status page gives no time for a query that is still running.
_RATE_LIMIT = re.compile(r"^Rate limit: [1-9]", re.MULTILINE)
_FREE_SLOTS = re.compile(r"^[1-9]\d* slots? available now", re.MULTILINE)
_NEXT_SLOT = re.compile(r"^Slot available after: \S+ in (-?\d+) seconds", re.MULTILINE)

_SETTINGS_LOCK = threading.Lock()


class _TryAgainError(Exception):
    """A failure that may pass, with the least wait that the server asks for."""

    def __init__(self, text: str, wait: int = 0) -> None:
        super().__init__(text)
        self.wait = wait


class Server:
    """One of the two services, "Overpass" or "Nominatim", at the address that is set for it."""

    def __init__(self, service: str, url: str | None, *, refresh: bool) -> None:
        self._service = service
        self._refresh = refresh
        self._setting = f"{service.lower()}_url"
        self._flag = f"--{service.lower()}-url"
        self._has_slots = service == "Overpass"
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

    def query(self, text: str) -> list[Any]:
        """Return the elements that Overpass finds for a query which osmnx has no call for."""

        def post() -> None:
            requests.post(
                f"{self._url}/interpreter",
                data={"data": f"[out:json][timeout:{osmnx.settings.requests_timeout:.0f}];{text}"},
                headers={"User-Agent": _identity(), "Referer": _identity()},
                timeout=osmnx.settings.requests_timeout,
                **osmnx.settings.requests_kwargs,
            )

        elements: list[Any] = self.ask(text, post, keep_empty=True)[-1]["elements"]
        return elements

    def ask(
        self, question: str, call: Callable[[], object], *, keep_empty: bool = False
    ) -> list[Any]:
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
        found = (reply["elements"] if isinstance(reply, dict) else reply for reply in replies)
        if keep_empty or any(found):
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
                failure = _failure_of(call)
                if failure is None:
                    break
                if wait is None:
                    raise self._given_up(f"{failure}, after {attempt} tries")
                if failure.wait > _LONGEST_WAIT_S:
                    raise self._given_up(f"{failure}, and asks for a wait of {failure.wait:,} s")
                pause = max(wait, failure.wait)
                tries = f"try {attempt + 1} of {len(WAITS_S) + 1}"
                stage(f"{self._name} {failure}. Trying again in {pause:.0f} s ({tries})")
                time.sleep(pause)
        if not replies:
            raise ServiceError(f"{self._name} could not be asked. Check {self._flag}.")
        return replies

    def _given_up(self, what: str) -> ServiceError:
        return ServiceError(
            f"{self._name} {what}. Try later or with a smaller area, name another server with "
            f"{self._flag}, or use an extract."
        )

    def _wait_for_slot(self, options: dict[str, Any]) -> None:
        """Wait until Overpass has a free slot for this address, so that it need not refuse."""
        waited = 0
        while self._has_slots:
            try:
                status = requests.get(
                    f"{self._url}/status",
                    headers={"User-Agent": _identity(), "Referer": _identity()},
                    timeout=_STATUS_TIMEOUT_S,
                    **options,
                ).text
            except requests.RequestException:
                status = ""
            # Many servers have no limit or no status page, and need not be asked again.
            self._has_slots = _RATE_LIMIT.search(status) is not None
            if not self._has_slots or _FREE_SLOTS.search(status):
                return
            due = [max(int(seconds), 0) + 1 for seconds in _NEXT_SLOT.findall(status)]
            pause = min(due, default=_RUNNING_QUERY_WAIT_S)
            waited += pause
            if waited > _LONGEST_WAIT_S:
                raise self._given_up(f"has no free slot for you within {_LONGEST_WAIT_S} s")
            stage(f"{self._name} has no free slot for you. Waiting {pause} s for one")
            time.sleep(pause)

    def _whole_reply(self, response: requests.Response) -> Any:
        """Return a reply's content. Raising here keeps osmnx from retrying without end."""
        status = f"answered {response.status_code} {response.reason}"
        if response.status_code in _BUSY:
            asked = response.headers.get("Retry-After", "")
            least = _RATE_LIMITED_WAIT_S if response.status_code == 429 else 0
            raise _TryAgainError(status, max(least, int(asked) if asked.isdecimal() else 0))
        if response.status_code in _TURNED_AWAY:
            raise ServiceError(
                f"{self._name} {status}: it has blocked this program or your address, so trying "
                f"again won't help. Use an extract (.osm.pbf), or another server with {self._flag}."
            )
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
                remark = str(reply["remark"])[:_REMARK_LETTERS]
                raise _TryAgainError(f"sent only part of the data ({remark})")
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
            options = dict(osmnx.settings.requests_kwargs)

            # Authentication is the only step that requests lets a caller take before it sends.
            def before(request: requests.PreparedRequest) -> requests.PreparedRequest:
                self._wait_for_slot(options)
                request.prepare_auth(options.get("auth") or get_netrc_auth(self._url))
                return request

            ours = {
                self._setting: self._url,
                "use_cache": True,
                "cache_folder": folder,
                "cache_only_mode": True,
                "overpass_rate_limit": False,  # Its own check waits in silence, and without end.
                "overpass_settings": "[out:json][timeout:{timeout}]{maxsize}",
                "doh_url_template": None,
                "http_user_agent": _identity(),
                "http_referer": _identity(),
                "requests_kwargs": options | {"auth": before, "hooks": {"response": hook}},
            }
            theirs = {name: getattr(osmnx.settings, name) for name in ours}
            resolver = socket.getaddrinfo
            vars(osmnx.settings).update(ours)
            try:
                yield
            finally:
                vars(osmnx.settings).update(theirs)
                socket.getaddrinfo = resolver


def _identity() -> str:
    """Return how geocake names itself. Both services block clients that send a library's name."""
    return f"geocake/{version('geocake')} (divides networks into maintenance zones)"


def _failure_of(call: Callable[[], object]) -> _TryAgainError | None:
    """Make a call, and return why it failed if another try may succeed."""
    try:
        call()
    except requests.Timeout:
        return _TryAgainError("did not answer in time")
    except requests.RequestException:
        return _TryAgainError("could not be reached, or broke off its reply")
    except _TryAgainError as error:
        return error
    return None


def _store(path: Path, replies: list[Any]) -> None:
    """Write to the cache in one step. A cache that cannot be written costs only a warning."""
    draft = path.with_suffix(f".{os.getpid()}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(gzip.compress(json.dumps(replies).encode(), compresslevel=3))
        draft.replace(path)
    except OSError as error:
        text = f"The download was not cached ({error.strerror})."
        announce("cache", f"{text} Set GEOCAKE_CACHE_DIR to a folder.")
