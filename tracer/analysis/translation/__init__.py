"""IEC 60891 translation and its coefficients."""
