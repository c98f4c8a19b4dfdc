"""Finding Python on Windows and macOS, in folders laid out as theirs are."""

import os
from contextlib import nullcontext
from pathlib import Path

import pytest

from geocake.qgis_plugin.installer import Places
from geocake.qgis_plugin.pythons import Host, Python, candidates


class Registry:
    """As much of winreg as the search uses. Keys are given by their full names."""

    HKEY_CURRENT_USER = "HKCU"
    HKEY_LOCAL_MACHINE = "HKLM"

    def __init__(self, keys):
        self.keys = keys

    def below(self, key):
        names = [name.removeprefix(f"{key}\\") for name in self.keys if name.startswith(f"{key}\\")]
        return list(dict.fromkeys(name.partition("\\")[0] for name in names))

    def OpenKey(self, hive, name):  # noqa: N802
        key = f"{hive}\\{name}"
        if key not in self.keys and not self.below(key):
            raise FileNotFoundError(key)
        return nullcontext(key)

    def QueryInfoKey(self, key):  # noqa: N802
        return len(self.below(key)), 0, 0

    def EnumKey(self, key, index):  # noqa: N802
        return self.below(key)[index]

    def QueryValueEx(self, key, name):  # noqa: N802
        if name not in self.keys[key]:
            raise FileNotFoundError(name)
        return str(self.keys[key][name]), 1


def lay_out(root, *names):
    for name in names:
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).touch()


def found_on(host, root):
    return [path.relative_to(root).as_posix() for path in candidates(host)]


def windows(root, keys=None, **environment):
    qgis = root / "Program Files" / "QGIS 3.40"
    path = [qgis / "bin", root / "Zoë/Local/Microsoft/WindowsApps"]
    environment |= {
        "LOCALAPPDATA": str(root / "Zoë/Local"),
        "PATH": os.pathsep.join(map(str, path)),
    }
    executable = qgis / "bin" / "qgis-ltr-bin.exe"
    return Host(
        "win32", environment, executable, qgis / "apps/Python312", root, Registry(keys or {})
    )


@pytest.mark.parametrize("has_variable", [True, False])
def test_windows_with_only_qgis(tmp_path, has_variable):
    qgis = "Program Files/QGIS 3.40"
    lay_out(
        tmp_path,
        f"{qgis}/bin/python.exe",
        f"{qgis}/apps/Python39/python.exe",
        f"{qgis}/apps/Python312/python.exe",
        "Zoë/Local/Microsoft/WindowsApps/python.exe",
    )
    host = windows(tmp_path, **({"OSGEO4W_ROOT": str(tmp_path / qgis)} if has_variable else {}))
    assert found_on(host, tmp_path) == [
        f"{qgis}/apps/Python312/python.exe",
        f"{qgis}/apps/Python39/python.exe",
    ]
    assert Python(candidates(host)[0], "3.12", "win-amd64").dll_folder == tmp_path / qgis / "bin"


def test_windows_prefers_pythons_that_outlast_qgis_and_have_wheels(tmp_path):
    expected = [
        "Tools/py311/python.exe",
        "Conda/python.exe",
        "Zoë/Local/Programs/Python/Python313/python.exe",
        "Zoë/Local/Programs/Python/Python39/python.exe",
        "Zoë/Local/Python/pythoncore-3.14-64/python.exe",
        "Program Files/QGIS 3.40/apps/Python312/python.exe",
        "Zoë/Local/Programs/Python/Python313-arm64/python.exe",
    ]
    lay_out(tmp_path, *expected, "Program Files/WindowsApps/Python/python.exe")
    core = r"HKCU\Software\Python\PythonCore"
    keys = {
        rf"{core}\3.11\InstallPath": {"ExecutablePath": tmp_path / expected[0]},
        rf"{core}\3.12\InstallPath": {"": tmp_path / "Program Files/WindowsApps/Python"},
        rf"{core}\3.13\InstallPath": {"": tmp_path / "Uninstalled"},
        rf"{core}\3.14\Help": {},
        r"HKLM\Software\Python\Continuum\Conda312\InstallPath": {"": tmp_path / "Conda"},
    }
    host = windows(tmp_path, keys)
    assert found_on(host, tmp_path) == expected
    assert Python(candidates(host)[0], "3.11", "win-amd64").dll_folder is None


@pytest.mark.parametrize("bundled", ["MacOS/bin/python3", "MacOS/python3.12"])
def test_macos_from_the_dock(tmp_path, bundled):
    contents = "Applications/QGIS-LTR.app/Contents"
    expected = [
        "Library/Frameworks/Python.framework/Versions/3.12/bin/python3",
        "Library/Frameworks/Python.framework/Versions/3.9/bin/python3",
        "opt/homebrew/bin/python3",
        f"{contents}/{bundled}",
    ]
    lay_out(tmp_path, *expected, "usr/bin/python3")
    path = {"PATH": str(tmp_path / "usr/bin")}
    host = Host(
        "darwin", path, tmp_path / contents / "MacOS/QGIS", Path("/built/elsewhere"), tmp_path
    )
    assert found_on(host, tmp_path) == expected


def test_the_engine_stays_out_of_a_roaming_profile(tmp_path):
    profile = tmp_path / "Zoë/Roaming/QGIS/QGIS3/profiles/default"
    host = windows(tmp_path)
    local = tmp_path / "Zoë/Local/geocake/qgis-engine"
    assert Places.on(host, profile) == (local, profile / "geocake-engine")
    assert Places.on(host._replace(platform="darwin"), profile).own == profile / "geocake-engine"
