"""Turn an allocation into layers, files and a map."""
