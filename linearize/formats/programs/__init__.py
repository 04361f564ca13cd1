"""Binary programs whose constraints are flow conservation, and the graphs behind them."""
