"""Pure functions from curves to results, on many curves at once."""
