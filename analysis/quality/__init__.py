"""Whether the measuring system can be trusted."""
