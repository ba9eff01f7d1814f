"""The plan, the engine that carries it out, and the run folder that records it."""
