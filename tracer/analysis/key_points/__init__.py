"""Isc, Voc and the maximum power point."""
