"""One module per chamber controller."""
