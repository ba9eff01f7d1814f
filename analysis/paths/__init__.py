"""From degradation paths to lives that have not ended yet."""
