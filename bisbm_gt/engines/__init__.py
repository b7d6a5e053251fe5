"""Engines improve a partition at fixed block counts."""
