"""OpenStreetMap: tag filters, extracts and downloads."""
