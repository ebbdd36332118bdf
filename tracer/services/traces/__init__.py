"""Record what a bench exchanges, and answer from such a record."""
