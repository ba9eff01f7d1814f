"""A board's failure rate, from its parts and its mission."""
