"""Check what was read against what the source says of itself: its count, place and lengths."""
