"""The values of options whose code lies on a higher floor. A test holds the two to each other."""

FORMAT_NAMES = ("shapefile", "kml", "gpx", "bid-form")
"""The keys of `geocake.export.formats.ON_REQUEST`."""

METHOD_NAMES = (
    "egalitarian",
    "star",
    "proportional",
    "cut-and-choose",
    "entitlements",
    "pieces",
    "two-level-tree",
    "equitable",
    "chore",
    "three-chore",
)
"""The names of `geocake.protocols.METHODS`."""
