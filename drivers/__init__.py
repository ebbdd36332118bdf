"""Instrument drivers. They know nothing of PV analysis, SQL or simulation."""
