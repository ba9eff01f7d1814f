"""Thermal transients: from a cooling curve to layers, and to what has changed in them."""
