"""Power that is held: its stabilised value, its drift, and how long it lasts."""
