"""The network at several scales, and zones carried from the coarsest to the finest."""
