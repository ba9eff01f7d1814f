"""From the spread of a model's inputs to that of its result, and back."""
