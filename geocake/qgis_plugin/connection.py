"""Pass QGIS's proxy and trusted certificates on to pip and the engine, which know of neither."""

from __future__ import annotations

import hashlib
import os
from contextlib import suppress
from pathlib import Path
from urllib.parse import quote, urlsplit

from qgis.core import QgsApplication, QgsNetworkAccessManager, QgsProcessingUtils
from qgis.PyQt.QtNetwork import QNetworkProxy

# Each of these overrides some of the others, so all are set to one file that holds them all.
_BUNDLE_VARIABLES = ("PIP_CERT", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE", "SSL_CERT_FILE")
_THIS_COMPUTER = ("localhost", "127.0.0.1", "::1")
# Neither pip nor the engine can use the other kinds, such as SOCKS.
_HTTP_PROXIES = (QNetworkProxy.ProxyType.HttpProxy, QNetworkProxy.ProxyType.HttpCachingProxy)


def connection_variables() -> dict[str, str]:
    """Return the environment variables with which a program connects as QGIS does."""
    return _proxy_variables() | _certificate_variables()


def _proxy_variables() -> dict[str, str]:
    """Return nothing if QGIS uses no proxy, or the system's, which Python finds by itself."""
    manager = QgsNetworkAccessManager.instance()
    proxy = manager.fallbackProxy()
    if proxy.type() not in _HTTP_PROXIES or not proxy.hostName():
        return {}
    host = f"[{proxy.hostName()}]" if ":" in proxy.hostName() else proxy.hostName()
    login = f"{quote(proxy.user(), safe='')}:{quote(proxy.password(), safe='')}@"
    address = f"http://{login if proxy.user() else ''}{host}:{proxy.port()}"
    direct = [*_THIS_COMPUTER, *map(_host_of, manager.noProxyList()), os.environ.get("NO_PROXY")]
    variables = {
        "HTTP_PROXY": address,
        "HTTPS_PROXY": address,
        "NO_PROXY": ",".join(filter(None, direct)),
    }
    if os.name != "nt":  # There the two spellings are two variables, and the small one wins.
        variables |= {name.lower(): value for name, value in variables.items()}
    return variables


def _host_of(address: str) -> str | None:
    try:
        return urlsplit(address if "//" in address else f"//{address}").hostname
    except ValueError:
        return None


def _certificate_variables() -> dict[str, str]:
    """Write all that QGIS trusts, and all that the environment names, in one file."""
    bundles = [bytes(QgsApplication.authManager().trustedCaCertsPemText())]
    for path in dict.fromkeys(filter(None, map(os.environ.get, _BUNDLE_VARIABLES))):
        with suppress(OSError):
            bundles.append(Path(path).read_bytes())
    certificates = b"\n".join(bundles)
    if not certificates.strip():
        return {}
    # Named by its content, so that no file is ever rewritten under a program that reads it.
    name = f"geocake-{hashlib.sha256(certificates).hexdigest()[:12]}.pem"
    bundle = Path(QgsProcessingUtils.tempFolder(), name)
    try:
        if not bundle.is_file() or bundle.stat().st_size != len(certificates):
            bundle.write_bytes(certificates)
    except OSError:
        return {}  # Most runs need no connection. The one that does will say what it lacks.
    return dict.fromkeys(_BUNDLE_VARIABLES, str(bundle))
