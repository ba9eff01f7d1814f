"""One module per instrument: the bytes that it would send, quirks included."""
