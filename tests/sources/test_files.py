import gzip
import hashlib
import inspect
import json
import zipfile

import numpy as np
import pytest
import shapely

from geocake.errors import InputError
from geocake.options.table import OPTIONS, ReadSettings, names_in
from geocake.sources import limits, read_layer, read_network
from tests.sources.helpers import frame, metres, read

NAMES = ["Peñuelas", "Größe Straße"]
FORMATS = ["shp", "gpkg", "geojson", "fgb", "parquet"]


def streets(names=NAMES, **columns):
    lines = ([(100 * k, 0), (100 * k + 100, 0)] for k in range(len(names)))
    return frame(*lines, name=names, **columns).to_crs(4326)


def write(lines, path, **options):
    lines.to_parquet(path) if path.suffix == ".parquet" else lines.to_file(path, **options)
    return path


def zipped(path, files):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("stem", ["roads", "Straßen & wege! (2)#1"])
def test_every_format_gives_the_same_network(suffix, stem, tmp_path):
    write(
        streets(lanes=streets().index.astype("Int64").where([True, False])),
        tmp_path / f"a.{suffix}",
    )
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem(stem))
    path = tmp_path / f"{stem}.{suffix}"
    network = read(path)
    assert (network.length_m, network.n_parts) == (metres(200), 1)
    assert sorted(network.attributes["name"]) == sorted(NAMES)
    assert network.attributes["lanes"].dropna().astype(str).tolist() == ["0"]
    assert (network.provenance.name, network.provenance.options) == (stem, {"source": str(path)})


def test_the_keywords_are_those_of_the_options_table_and_are_described():
    parameters = inspect.signature(read_network).parameters
    defaults = {name: parameter.default for name, parameter in parameters.items()}
    assert defaults == {name: OPTIONS[name].default for name in names_in(ReadSettings)}
    headings = [line for line in inspect.getdoc(read_network).splitlines() if line[:1].islower()]
    assert {name for line in headings for name in line.split(", ")} == set(parameters)
    assert "Any" not in {parameter.annotation for parameter in parameters.values()}


def test_provenance_holds_the_checksum_and_the_options_that_were_changed(tmp_path):
    path = write(streets(), tmp_path / "a.gpkg")
    provenance = read(str(path), snap=np.float32(2), detached="link", crs=4326).provenance
    assert provenance.checksum == hashlib.sha256(path.read_bytes()).hexdigest()
    assert json.loads(json.dumps(provenance.options)) == {
        "source": str(path),
        "snap": 2,
        "crs": "EPSG:4326",
    }


def test_a_shapefile_is_read_from_a_folder_a_zip_or_any_of_its_files(tmp_path):
    write(streets(), tmp_path / "a.shp")
    files = {f"gis/{file.name.upper()}": file.read_bytes() for file in tmp_path.iterdir()}
    archive = zipped(tmp_path / "a.zip", files | {"__MACOSX/gis/._A.SHP": b"x", "readme.txt": b"x"})
    for source in tmp_path, archive, tmp_path / "a.dbf":
        assert read(source).attributes["name"].tolist() == NAMES


def test_a_gzipped_file_is_read(tmp_path):
    (tmp_path / "a.geojson.gz").write_bytes(gzip.compress(streets().to_json().encode()))
    assert read(tmp_path / "a.geojson.gz").length_m == metres(200)


def test_several_line_layers_ask_for_one(tmp_path):
    path = write(frame(shapely.Point(0, 0)), tmp_path / "a.gpkg", layer="lamps")
    write(streets(), path, layer="roads")
    assert read(path).length_m == metres(200)
    assert len(read_layer(path, prefer="point")) == 1
    write(streets(["x"]), path, layer="paths")
    with pytest.raises(InputError, match=r"several layers: roads, paths\. Choose one with --layer"):
        read(path)
    with pytest.raises(InputError, match="Did you mean 'paths'"):
        read(path, layer="path")
    assert read(path, layer="Paths").length_m == metres(100)


def test_curves_are_followed(tmp_path):
    path = tmp_path / "a.csv"
    path.write_text('name,WKT\narc,"CIRCULARSTRING (0 0,100 100,200 0)"\n')
    assert read(path, crs=frame().crs).length_m == pytest.approx(100 * np.pi, rel=1e-3)


def test_points_are_read_from_a_table(tmp_path):
    (tmp_path / "a.csv").write_text("Longitude;Latitude;weight\n11.5;48;3\n")
    points = read_layer(tmp_path / "a.csv", crs=4326)
    assert (points.geometry[0], points["weight"][0]) == (shapely.Point(11.5, 48), 3)


@pytest.mark.parametrize("declared", ["rightly", "not at all", "as UTF-8"])
@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("UTF-8", ["Łódź", "東京通り", "Peñuelas"]),
        ("CP1252", ["Rue de l’Église", "Allée du Cœur", "Château"]),
        ("CP1252", ["Größe Straße", "Mühlweg"]),
        ("CP1250", ["Świętokrzyska", "Łąkowa", "Żelazna"]),
        ("CP850", ["Peñuelas", "José María", "Concepción"]),
        ("CP1251", ["улица Ленина", "Невский проспект", "Садовая улица", "Большая Морская улица"]),
        ("CP1251", ["Зоги Вогету"]),
        ("CP932", ["中央通り", "さくら通り", "青山一丁目", "みなとみらい大通り"]),
    ],
)
def test_names_in_a_shapefile_come_through(encoding, names, declared, tmp_path, caplog):
    path = write(streets(names), tmp_path / "a.shp", encoding=encoding)
    if declared == "not at all":
        path.with_suffix(".cpg").unlink()
    elif declared == "as UTF-8":
        path.with_suffix(".cpg").write_text("UTF-8")
    assert read(path).attributes["name"].tolist() == names
    assert ("--encoding" in caplog.text) == (declared != "rightly" and encoding != "UTF-8")


def test_an_encoding_can_be_named(tmp_path):
    path = write(streets(["Οδός"]), tmp_path / "a.shp", encoding="CP1253")
    path.with_suffix(".cpg").write_text("1252")
    assert read(path, encoding="1253").attributes["name"][0] == "Οδός"
    with pytest.raises(InputError, match="--encoding 'greeek'"):
        read(path, encoding="greeek")


def test_utf8_cut_by_the_field_width_is_still_utf8(tmp_path):
    path = write(streets(["Łódź", "Kraków"]), tmp_path / "a.shp")
    table = path.with_suffix(".dbf")
    table.write_bytes(table.read_bytes().replace("ź".encode(), b"\xc5 "))
    assert read(path).attributes["name"].tolist() == ["Łód", "Kraków"]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_geojson_is_read_however_it_was_saved(encoding, newline, tmp_path):
    text = streets().to_json(indent=1, ensure_ascii=False).replace("\n", newline)
    (tmp_path / "a.geojson").write_bytes(text.encode(encoding))
    assert read(tmp_path / "a.geojson").attributes["name"].tolist() == NAMES


@pytest.mark.parametrize("name", [*FORMATS, "shx", "dbf", "zip"])
@pytest.mark.parametrize("share", [0, 0.02, 0.5, 0.95])
def test_a_file_cut_short_is_refused(name, share, tmp_path):
    lines = streets([f"Street {k}" for k in range(300)])
    path = write(lines, tmp_path / f"a.{name if name in FORMATS else 'shp'}")
    if name == "zip":
        path = zipped(tmp_path / "a.zip", {f.name: f.read_bytes() for f in tmp_path.iterdir()})
    damaged = tmp_path / f"a.{name}"
    damaged.write_bytes(damaged.read_bytes()[: int(share * damaged.stat().st_size)])
    with pytest.raises(InputError, match=r"cut short|is empty"):
        read(path)


@pytest.mark.parametrize("suffix", [*FORMATS, "zip", "osm", "osm.pbf", "osm.gz", "osm.bz2", "txt"])
def test_noise_is_refused(suffix, tmp_path):
    (tmp_path / f"a.{suffix}").write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match=r"a\."):
        read(tmp_path / f"a.{suffix}")


def test_what_is_no_layer_is_refused(tmp_path):
    (tmp_path / "table.csv").write_text("name,rate\nAda,3\n")
    (tmp_path / "a.vrt").write_text("<OGRVRTDataSource></OGRVRTDataSource>")
    (tmp_path / "empty").mkdir()
    cases = {
        tmp_path / "absent.shp": "There is no file",
        tmp_path / "table.csv": "no geometry",
        tmp_path / "a.vrt": "only points to other data",
        tmp_path / "empty": "no layer with geometry",
        42: "Give the path of a file",
        None: "--place, --bbox or --boundary",
    }
    for source, message in cases.items():
        with pytest.raises(InputError, match=message):
            read(source)


def test_archives_that_swell_are_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "EXPANSION_FLOOR_BYTES", 10**6)
    monkeypatch.setattr(limits, "EXPANSION", 500)
    (tmp_path / "a.osm.gz").write_bytes(gzip.compress(bytes(5 * 10**6)))
    for path in zipped(tmp_path / "a.zip", {"a.shp": bytes(5 * 10**6)}), tmp_path / "a.osm.gz":
        with pytest.raises(InputError, match="500 times its size"):
            read(path)


@pytest.mark.parametrize("limit", ["FILE_BYTES", "FEATURES", "VERTICES"])
@pytest.mark.parametrize("suffix", ["gpkg", "parquet"])
def test_sources_beyond_the_limits_are_refused(limit, suffix, tmp_path, monkeypatch):
    monkeypatch.setattr(limits, limit, 1)
    with pytest.raises(InputError, match=r"the limit is 1\."):
        read(write(streets(), tmp_path / f"a.{suffix}"))


def test_one_stray_byte_spoils_one_letter(tmp_path, caplog):
    text = streets(["Peñuelas", "Größe Straße", "José?"]).to_json(ensure_ascii=False).encode()
    (tmp_path / "a.geojson").write_bytes(text.replace(b"?", b"\xe9"))
    assert read(tmp_path / "a.geojson").attributes["name"].tolist() == [*NAMES, "José\ufffd"]
    assert "--encoding" in caplog.text


@pytest.mark.parametrize(
    ("right", "wrong"),
    [("LineString", "Line String"), ("48.0", '"48.0"'), ('"Feature"', '"feature"')],
)
def test_a_miswritten_feature_is_not_lost_in_silence(right, wrong, tmp_path):
    text = frame([(11, 48), (11.1, 48)], [(11.1, 48), (11.2, 48)], crs=4326).to_json()
    (tmp_path / "a.geojson").write_text(text.replace(right, wrong, 1))
    with pytest.raises(InputError, match=r"Feature 1 of a\.geojson .* not valid GeoJSON"):
        read(tmp_path / "a.geojson")


def test_a_projection_named_in_a_legacy_code_page_is_read(tmp_path):
    path = write(frame([(0, 0), (100, 0)]), tmp_path / "a.shp")
    projection = path.with_suffix(".prj")
    projection.write_bytes(projection.read_bytes().replace(b'PROJCS["', b'PROJCS["R\xe9seau ', 1))
    assert read(path).length_m == metres(100)


@pytest.mark.parametrize(
    ("header", "crs"),
    [
        ("lon,lat", 4326),
        ('"Longitude","Latitude"', 4326),
        ("x,y", None),
        ("Easting,Northing", None),
    ],
)
def test_the_headings_of_a_table_of_points_tell_degrees(header, crs, tmp_path):
    (tmp_path / "a.csv").write_text(f"{header}\n11.5,48.25\n")
    points = read_layer(tmp_path / "a.csv")
    assert (points.geometry[0].coords[0], points.crs) == ((11.5, 48.25), crs)


def test_a_wrong_encoding_is_not_asked_for_again(tmp_path):
    path = write(streets(["Straße"]), tmp_path / "a.gpkg")
    with pytest.raises(InputError, match="Correct --encoding"):
        read(path, encoding="ascii")


@pytest.mark.parametrize(
    ("crs", "message"), [(25832, "give --crs EPSG:4326"), (4978, "Geocentric"), (5703, "Vertical")]
)
def test_long_lines_in_degrees_are_not_read_in_another_system(crs, message):
    with pytest.raises(InputError, match=message):
        read(frame([(11, 48), (11.05, 48)], crs=None), crs=crs)
