"""Temperature, power and ageing under other conditions."""
