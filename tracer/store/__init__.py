"""The SQL database: raw readings, and what was derived from them."""
