"""The TOML plan: its keys, the checks across them, and the timeline that it unfolds to."""
