"""Arrays in, frozen results out. Where the data allow no estimate, the result is the reason."""
