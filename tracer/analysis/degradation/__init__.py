"""How much a module has changed, and why."""
