"""Folders, locks, encodings, TOML and signals."""
