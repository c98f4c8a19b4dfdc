"""Zones that honour depots, fixed lines and barred classes."""
