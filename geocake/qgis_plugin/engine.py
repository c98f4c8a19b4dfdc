"""Find the ``geocake`` program, and turn what it says into feedback. It needs no QGIS."""

from __future__ import annotations

import json
import shutil
from collections import deque
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from .installer import home_variable, installed_engine
from .process import EngineError, run

if TYPE_CHECKING:
    from collections.abc import Callable, Mapping, Sequence

    from .installer import Places

WHERE_TO_SET = "Settings > Options > Processing > Providers > geocake"
_LAST_LINES = 12  # Enough of a traceback to show its cause.


class Engine(NamedTuple):
    """The program, and the environment variables to run it with."""

    program: Path
    variables: Mapping[str, str]


def find_engine(setting: str, places: Places, *, any_version: bool = False) -> Path | None:
    """Return the program named by the setting, else the one on PATH, else a private one.

    A private one that came with another build of the plugin counts only with `any_version`.
    """
    if not setting:
        on_path = shutil.which("geocake")
        private = (installed_engine(folder, any_version=any_version) for folder in places)
        return Path(on_path) if on_path else next(filter(None, private), None)
    if named := shutil.which(str(Path(setting).expanduser())):
        return Path(named)
    raise EngineError(
        f"The geocake program is set to {setting}, and there is no program there. "
        f"Correct it, or clear it, under {WHERE_TO_SET}."
    )


def run_engine(
    engine: Engine, arguments: Sequence[str], feedback: Any, reword: Callable[[str], str] = str
) -> str:
    """Run the engine, and return what it printed. A check that finds faults is no error.

    Parameters
    ----------
    engine, arguments
        The command.
    feedback
        Processing's feedback, which gets the progress, notes and warnings, and may cancel.
    reword
        Puts a message into the dialog's terms.

    Raises
    ------
    EngineError
        With the engine's own message if it gave one, and otherwise with its last words.
    """
    errors: list[str] = []
    other: deque[str] = deque(maxlen=_LAST_LINES)
    stage = ""

    def hear(line: str) -> None:
        nonlocal stage
        event = _parse(line)
        if event is None:
            other.append(line)
            return
        message = reword(str(event["message"]))
        if event.get("done") is not None:
            feedback.setProgress(100 * event["done"])
        if event.get("level") == "error":
            errors.append(message)
        elif event.get("level") == "warning":
            feedback.pushWarning(message)
        elif event.get("level") == "note":
            feedback.pushInfo(message)
        elif message != stage:
            stage = message
            feedback.setProgressText(stage)

    variables = {**engine.variables, **home_variable(engine.program)}
    status, output = run([engine.program, *arguments], hear, feedback.isCanceled, variables)
    if errors:
        raise EngineError("\n".join(errors))
    found_faults = arguments[0] == "check" and status == 1 and bool(output)
    if status and not found_faults:
        how = f"was ended by signal {-status}" if status < 0 else f"stopped with status {status}"
        raise EngineError("\n".join([f"The engine, {engine.program}, {how}.", *other]))
    return output


def _parse(line: str) -> dict[str, Any] | None:
    try:
        event = json.loads(line)
    except ValueError:
        return None
    return event if isinstance(event, dict) and "message" in event else None
