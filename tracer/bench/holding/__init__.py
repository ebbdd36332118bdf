"""Hold a device at one operating point, and read it at intervals."""
