"""A plan's folder: writing it whole or not at all, losing nothing in it, and reading it back."""

REPORT_FILE = "report.json"
RECORD_FILE = "checksums.json"
SETTINGS_FILE = "rerun.toml"
AGENTS_FILE = "rerun-agents.csv"
