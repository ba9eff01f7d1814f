"""One small interface per role, one module per instrument. Every call has a deadline."""
