"""Whether modules meet a warranty, and the checks of IEC 61215."""
