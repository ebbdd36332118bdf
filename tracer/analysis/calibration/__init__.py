"""From raw recordings to calibrated curves."""
