"""Thermal transient testers."""
