"""Planning a life test: its cost, its precision and its layout."""
