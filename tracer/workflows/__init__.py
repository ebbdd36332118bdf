"""One file for each thing a user does; also the Python API."""
