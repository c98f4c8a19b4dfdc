"""The order of the stages, from settings to an audited plan."""
