"""The command line. A command parses, calls the library and prints; it imports that late."""

from __future__ import annotations

import gc
import os
import re
import signal
import sys
import threading
from typing import Annotated

import typer

import geocake
from geocake.cli import award, check, demo, divide, download, inspect, route
from geocake.cli.editing import edit_app
from geocake.cli.flags import GroupedHelp
from geocake.cli.messages import showing_messages
from geocake.cli.qgis_plugin import qgis_plugin
from geocake.progress import log

__all__ = ["main", "run"]

_INTERRUPTED = 130  # The status of a process that Ctrl+C has ended.

# Rich's help takes longer to import than the rest of the start-up together.
app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["--help", "-h"], "max_content_width": 110},
)
_COMMANDS = (
    divide.divide,
    demo.demo,
    inspect.inspect,
    check.check,
    award.award,
    route.route,
    download.download,
)
for _command in _COMMANDS:
    app.command(cls=GroupedHelp)(_command)
app.command("qgis-plugin")(qgis_plugin)
app.add_typer(edit_app, name="edit", hidden=True)  # For the QGIS panel.


def _version(asked: bool) -> None:
    if asked:
        typer.echo(f"geocake {geocake.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Divide a road, cable or pipe network into connected, fair zones."""


def run(arguments: list[str]) -> int:
    """Run one command, and return its exit status."""
    with showing_messages():
        try:
            app(_join_bbox(arguments), prog_name="geocake")
        except SystemExit as stop:
            if stop.code == _INTERRUPTED:
                log.error("Interrupted. No plan was left half written.")
            return int(stop.code or 0)
        except geocake.GeocakeError as error:
            log.error("%s", error.with_flags or error)
            return error.exit_status
        except MemoryError:
            log.error(
                "There is not enough memory. Close other programs, or take a smaller area with "
                "--boundary or --bbox."
            )
            return 1
    return 0


def _join_bbox(arguments: list[str]) -> list[str]:
    """Let a box be four arguments as well as one."""
    if "--bbox" in arguments:
        at = arguments.index("--bbox") + 1
        sides = arguments[at : at + 4]
        if len(sides) == 4 and all(re.fullmatch(r"-?[\d.]+,?", side) for side in sides):
            return [*arguments[:at], " ".join(sides), *arguments[at + 4 :]]
    return arguments


def main() -> None:
    """Run the command that the process was started with, and exit."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that drafts are cleared away.
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    # Collecting would walk the libraries' objects and a million geometries, to free nothing.
    gc.set_threshold(500_000)
    status = run(sys.argv[1:])
    gc.freeze()
    if any(thread.name == divide.PREPARING for thread in threading.enumerate()):
        # The run has ended early. Python can crash if it shuts down under a running compiler.
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(status)
    sys.exit(status)
