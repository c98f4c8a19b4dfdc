"""The one table of options, and the settings made from flags, keywords or a TOML file."""
