"""Read files, frames, graphs and OpenStreetMap, and turn their lines into a network."""

from geocake.sources.readers.files import read_layer
from geocake.sources.reading import download, read_network

__all__ = ["download", "read_layer", "read_network"]
