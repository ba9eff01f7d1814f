"""Life distributions and accelerated life, all from one likelihood."""
