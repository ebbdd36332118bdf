"""The one- and two-diode fit."""
