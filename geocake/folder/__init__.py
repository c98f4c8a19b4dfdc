"""A plan's folder: writing it whole or not at all, losing nothing in it, and reading it back."""

from geocake.options.stored import AGENTS_FILE, SETTINGS_FILE

__all__ = ["AGENTS_FILE", "RECORD_FILE", "REPORT_FILE", "SETTINGS_FILE"]

REPORT_FILE = "report.json"
RECORD_FILE = "checksums.json"
