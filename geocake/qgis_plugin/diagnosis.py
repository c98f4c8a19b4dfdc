"""Say in plain words why an install failed, from what pip and Python printed. It needs no QGIS."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from collections.abc import Sequence

    from .pythons import Python


class Diagnosis(NamedTuple):
    """The cause with its remedy, and whether it is worth trying the next Python."""

    advice: str
    another_python_may_do: bool = False


_CERTIFICATE = "CERTIFICATE_VERIFY_FAILED|SSLCertVerificationError|certificate verify failed"
_NO_WHEELS = "No matching distribution|ResolutionImpossible|requires a different Python"

# The first that matches counts. A lost connection also ends in "No matching distribution".
_SIGNS = {
    "No space left|not enough space": Diagnosis("The disk is full. The engine needs about 1 GB."),
    r"WinError (5|32)\b|being used by another process": Diagnosis(
        "Its folder is in use. Close any other QGIS that is running geocake, and try again."
    ),
    "ssl module": Diagnosis(
        "This Python cannot make secure connections. Choose another in the provider's settings.",
        another_python_may_do=True,
    ),
    f"{_CERTIFICATE}|SSLError": Diagnosis(
        "A secure connection to the package index could not be made. If your office inspects "
        "traffic, add its certificate under Settings > Options > Authentication > Manage "
        "Certificates > Authorities, or name it in the environment variable PIP_CERT."
    ),
    "407 Proxy Authentication": Diagnosis(
        "The proxy refused your user name or password. Correct them under Settings > Options > "
        "Network."
    ),
    "ConnectionError|ConnectTimeout|ProxyError|timed out|connection broken": Diagnosis(
        "The package index could not be reached. Installing needs the internet, once. Behind a "
        "proxy, name it under Settings > Options > Network. It must be an HTTP proxy, not SOCKS."
    ),
}


def is_certificate_error(line: str) -> bool:
    """Tell whether a line of pip's says that the server's certificate is not trusted."""
    return re.search(_CERTIFICATE, line) is not None


def diagnose(output: Sequence[str], python: Python, otherwise: str) -> Diagnosis:
    """Return the cause that a failed step's output shows, or else the words in `otherwise`."""
    text = "\n".join(output)
    for signs, diagnosis in _SIGNS.items():
        if re.search(signs, text):
            return diagnosis
    advice = _no_wheels(text, python) if re.search(_NO_WHEELS, text) else otherwise
    return Diagnosis(advice, another_python_may_do=True)


def _no_wheels(text: str, python: Python) -> str:
    named = re.search(r"No matching distribution found for ([\w.-]+)", text)
    library = named[1] if named else "one of its libraries"
    platform = python.platform
    if platform == "win-arm64":
        system = "Windows on ARM"
        remedy = "Install the x64 Python from python.org, which runs there too."
    elif platform == "win32":
        system = "32-bit Windows"
        remedy = "Install the 64-bit Python from python.org."
    elif re.fullmatch("macosx.*x86_64", platform):
        system = "Intel Macs"
        remedy = "Older builds exist for older Pythons, so try Python 3.11 or 3.12."
    else:
        system = platform
        remedy = "Choose another Python in the provider's settings: the newest often lacks them."
    return f"{library} has no ready-made build for Python {python.version} on {system}. {remedy}"
