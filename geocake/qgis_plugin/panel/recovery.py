"""Write as a draft the edits that QGIS, or its engine, did not live to save."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from .background import BackgroundWork

if TYPE_CHECKING:
    from ..launcher import Launcher
    from .work_folder import WorkFolder


class Recovery(BackgroundWork):
    """The saving of one abandoned working copy. Its answer is that of ``geocake edit save``.

    The copy holds the plan as it was opened, so this works even if the plan has changed since.
    """

    def __init__(self, work_folder: WorkFolder, launcher: Launcher) -> None:
        kept = work_folder.kept_edits() or {}

        def save(step: BackgroundWork) -> Any:
            engine = launcher.engine(step)
            flag = "--draft-because=these edits were never saved"
            answer = work_folder.ask(engine, step, "save", flag, edits=kept["edits"])
            work_folder.forget_edits()
            return answer

        super().__init__(save)
        self.work_folder = work_folder
        self.plan = kept["plan"]
