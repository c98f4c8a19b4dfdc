"""The plugin's ZIP."""

import ast
import configparser
import csv
import email
import hashlib
import sys
import tomllib
import zipfile
from base64 import urlsafe_b64decode

import pytest

import geocake
from geocake.cli import run
from tests.support import ROOT


def metadata_of(path):
    metadata = configparser.ConfigParser()
    with zipfile.ZipFile(path) as plugin:
        metadata.read_string(plugin.read("geocake/metadata.txt").decode())
    return metadata["general"]


def test_it_holds_what_qgis_asks_of_a_plugin(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as plugin:
        names = plugin.namelist()
    general = metadata_of(plugin_zip)
    assert not {"email", "repository", "tracker", "homepage"} & general.keys()
    assert {name.split("/")[0] for name in names} == {"geocake"}
    assert {"geocake/LICENSE", f"geocake/{general['icon']}"} <= {*names}
    assert not [name for name in names if name.endswith(".pyc")]
    assert general["version"] == geocake.__version__
    assert general.getboolean("hasProcessingProvider")
    assert (general["qgisMinimumVersion"], general["qgisMaximumVersion"]) == ("3.22", "4.99")
    assert plugin_zip.stat().st_size < 25e6


def test_its_code_needs_only_qgis_and_python_3_9(plugin_zip):
    with zipfile.ZipFile(plugin_zip) as plugin:
        sources = [plugin.read(name) for name in plugin.namelist() if name.endswith(".py")]
    nodes = [node for text in sources for node in ast.walk(ast.parse(text, feature_version=(3, 9)))]
    modules = {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    modules |= {
        node.module for node in nodes if isinstance(node, ast.ImportFrom) and not node.level
    }
    assert {name.split(".")[0] for name in modules} - sys.stdlib_module_names == {
        "qgis",
        "processing",
    }


def test_its_wheel_is_whole(plugin_zip):
    info = f"geocake-{geocake.__version__}.dist-info"
    with zipfile.ZipFile(plugin_zip) as plugin:
        wheel = zipfile.ZipFile(plugin.open(f"geocake/wheel/{info[:-10]}-py3-none-any.whl"))
        files = {name: wheel.read(name) for name in wheel.namelist()}
    record = [*csv.reader(files[f"{info}/RECORD"].decode().splitlines())]
    assert {name for name, _, _ in record} == files.keys()
    for name, digest, size in record[:-1]:
        assert urlsafe_b64decode(digest[7:] + "=") == hashlib.sha256(files[name]).digest()
        assert int(size) == len(files[name])
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    required = email.message_from_bytes(files[f"{info}/METADATA"]).get_all("Requires-Dist")
    assert [line for line in required if "extra ==" not in line] == project["dependencies"]
    assert files.keys() >= {
        *("geocake/data/coquimbo_roads.zip", "geocake/data/README.md"),
        *("geocake/export/webmap/leaflet/LICENSE", f"{info}/licenses/LICENSE"),
    }


def test_an_earlier_file_is_replaced_only_on_request(tmp_path, capsys):
    path = tmp_path / "plugin.zip"
    path.write_text("mine")
    assert run(["qgis-plugin", "-o", str(path)]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert path.read_text() == "mine"
    assert run(["qgis-plugin", "-o", str(path), "--overwrite"]) == 0
    assert zipfile.is_zipfile(path)
    assert run(["qgis-plugin", "-o", str(tmp_path)]) == 2


def test_the_publishers_details_go_into_the_metadata(tmp_path):
    details = {
        "author": "Vägverket: GIS",
        "email": "gis@example.org",
        "repository": "https://example.org/our%20code",
        "tracker": "https://example.org/faults?open=1",
        "homepage": "https://example.org/",
    }
    flags = [f"--{name}={value}" for name, value in details.items()]
    assert run(["qgis-plugin", "-o", str(tmp_path / "plugin.zip"), *flags]) == 0
    assert details.items() <= dict(metadata_of(tmp_path / "plugin.zip")).items()


@pytest.mark.parametrize("flag", ["--email=gis", "--tracker=example.org", "--author=A\nname=B"])
def test_details_of_the_wrong_form_are_refused(tmp_path, capsys, flag):
    assert run(["qgis-plugin", "-o", str(tmp_path / "plugin.zip"), flag]) == 2
    assert f"{flag.partition('=')[0]} needs" in capsys.readouterr().err
    assert not (tmp_path / "plugin.zip").exists()
