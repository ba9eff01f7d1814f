"""The engine: carries a plan out on the instruments, and commits what happens."""
