"""Physical models as plain functions on arrays."""
