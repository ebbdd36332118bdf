"""Values with their budgets, and the regressions behind them."""
