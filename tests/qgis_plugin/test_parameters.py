"""The plugin imports nothing of geocake, so its parameters are held to the table of options."""

import sys

import pytest

from geocake.agents import MAX_AGENTS
from geocake.options.table import COMMANDS, OPTIONS
from geocake.protocols import METHODS
from geocake.sources.osm.filters import PRESETS

ALGORITHMS = ("divide", "check", "award", "route", "inspect", "download")

# The options that no parameter stands for, and why.
_FETCHING = ("place", "bbox", "network", "refresh", "overpass_url", "nominatim_url")
NO_PARAMETER = {
    **dict.fromkeys(_FETCHING, "geocake:download fetches lines, and the others take a layer"),
    "encoding": "QGIS decodes the layer",
    "zones_layer": "the zones are given as a layer",
    "open": "the Results Viewer opens the map",
    "config": "QGIS keeps settings in its history and its models",
}
# Where the algorithm, and not the parameter, makes the argument.
READ_BY_THE_ALGORITHM = {
    "zones": "ZONES",
    "lots": "LOTS",
    "plan": "PLAN",
    "agents": "AGENTS_TABLE",
    "output": "OUTPUT",
    "trouble": "TROUBLE",
    "starter": "STARTER",
}
# Parameters that are not called after their flags.
OTHER_NAMES = {"INPUT": "source", "MORE_LAYERS": "layer", "EXTENT": "bbox", "FILTER": "network"}
# The table leaves these lists to the modules that would be slow to import.
CHOICES = {"METHOD": ("auto", *METHODS), "NETWORK": tuple(PRESETS)}
NO_LIMIT = sys.float_info.max
INTEGER = 0

# Models and scripts choose by position, so these may only be added to.
RELEASED_CHOICES = {
    "MODE": "chore cake",
    "GOAL": "fair cheapest",
    "BALANCE": "fraction amount",
    "DETACHED": "link drop error",
    "FORMAT": "shapefile kml gpx",
    "METHOD": "auto egalitarian star proportional cut-and-choose entitlements pieces "
    "two-level-tree equitable chore three-chore",
    "NETWORK": "roads roads-service cycleways footways railways power pipelines",
}
_READING = """INPUT BOUNDARY SNAP NODE_CROSSINGS KEEP_DUPLICATES DETACHED FROM_COLUMN TO_COLUMN
    LENGTH_COLUMN LENGTH_UNIT CRS INSTALL_ENGINE"""
_PLAN = f"""{_READING} AGENTS_TABLE DEPOTS DEPOT_NAME MODE BALANCE FIXED PREVIOUS WHOLE_LINES POINTS
    POINTS_WEIGHT POINTS_DISTANCE TITLE CREDIT FORMAT TILES TILES_CREDIT OVERWRITE LOAD OUTPUT"""
RELEASED_PARAMETERS = {
    "divide": f"{_PLAN} AGENTS ZONE_SIZE COMPACTNESS METHOD ALPHA PIECES SEED TIME_LIMIT",
    "check": f"{_PLAN} ZONES AGENT_COLUMN",
    "inspect": f"{_READING} REPORT TROUBLE STARTER",
    "download": """PLACE EXTENT BOUNDARY NETWORK FILTER REFRESH OVERPASS_URL NOMINATIM_URL OUTPUT
        INSTALL_ENGINE""",
}


@pytest.fixture(scope="module")
def algorithms(desktop):
    return desktop.offered()[0]


def with_flags(algorithm):
    """Yield the parameters that become flags, each with its option."""
    for name, flag in algorithm["flags"].items():
        if flag:
            option = OPTIONS[OTHER_NAMES.get(name, name.lower())]
            assert option.flag == flag
            yield algorithm["parameters"][name], option


@pytest.mark.parametrize("command", ALGORITHMS)
def test_every_option_has_a_parameter_or_a_reason(algorithms, command):
    algorithm = algorithms[command]
    offered = {option.name for _, option in with_flags(algorithm)}
    assert offered <= {*COMMANDS[command]}
    offered |= {
        option for option, name in READ_BY_THE_ALGORITHM.items() if name in algorithm["parameters"]
    }
    if "LOAD" not in algorithm["parameters"]:
        offered.add("overwrite")  # Processing's own destinations replace their files.
    excused = NO_PARAMETER.keys() - (_FETCHING if command == "download" else ())
    assert {*COMMANDS[command]} - offered - excused == set()


@pytest.mark.parametrize("command", [*ALGORITHMS, "lots"])
def test_parameters_have_the_type_default_range_and_choices_of_their_options(algorithms, command):
    algorithm = algorithms[command]
    for parameter, option in with_flags(algorithm):
        name = parameter["name"]
        kind = parameter["parameter_type"]
        choices = CHOICES.get(name, option.choices)
        # Routing a plan leaves as the plan has it whatever is not filled in.
        is_inherited = command == "route" and parameter["default"] is None
        if choices:
            assert kind == "enum", name
            assert sorted(algorithm["choices"][name]) == sorted(choices)
            assert parameter["allow_multiple"] == option.repeated, name
            if not option.repeated and not is_inherited:
                default = algorithm["choices"][name][parameter["default"]]
                assert default == (option.default or choices[0])
        elif option.type is bool:
            assert (kind, parameter["default"]) == ("boolean", option.default), name
        elif option.type in (int, float):
            assert kind == "number", name
            assert (parameter["data_type"] == INTEGER) == (option.type is int), name
            assert is_inherited or parameter["default"] == option.default, name
            assert parameter["min"] == option.least, name
            assert parameter["max"] == (NO_LIMIT if option.most is None else option.most), name
        elif option.repeated and name != "ALSO_BALANCE":
            assert kind == "multilayer", name
        elif option.path:
            assert kind in ("source", "file"), name
        else:
            assert kind in ("string", "field", "extent"), name
            assert parameter["default"] is None, name


def test_the_number_of_agents_has_the_engines_range(algorithms):
    count = algorithms["divide"]["parameters"]["AGENTS"]
    assert (count["min"], count["max"]) == (1, MAX_AGENTS)


@pytest.mark.parametrize("command", RELEASED_PARAMETERS)
def test_released_names_and_positions_still_hold(algorithms, command):
    algorithm = algorithms[command]
    assert {*RELEASED_PARAMETERS[command].split()} <= algorithm["parameters"].keys()
    for name in RELEASED_CHOICES.keys() & algorithm["parameters"].keys():
        released = RELEASED_CHOICES[name].split()
        assert algorithm["choices"][name][: len(released)] == released


def test_each_dialog_has_few_fields_in_view_and_among_them_those_of_its_job(algorithms):
    in_view = {
        name: {each["name"] for each in algorithm["parameters"].values() if not each["advanced"]}
        for name, algorithm in algorithms.items()
    }
    assert max(map(len, in_view.values())) <= 10
    assert in_view["divide"] >= {"INPUT", "AGENTS", "BALANCE", "UNITS", "ROUTES", "OUTPUT"}
    assert in_view["lots"] >= {"INPUT", "AGENTS", "UNITS", "OUTPUT"}
    assert in_view["route"] >= {"PLAN", "SIDES", "SHIFT", "OUTPUT"}
