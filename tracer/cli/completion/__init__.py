"""Shell completion. The shells' scripts only pass the line on; what to offer is decided here."""
