"""Qt views of a run folder, and commands to it. It runs in a process of its own."""
