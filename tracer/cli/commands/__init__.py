"""One file for each command or group. Each parses, calls a workflow, and shows the result."""
