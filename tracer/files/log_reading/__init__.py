"""From a table of readings against time to tracking logs."""
