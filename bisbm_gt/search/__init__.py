"""Drivers over the (B1, B2) plane."""
