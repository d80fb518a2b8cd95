"""The running parts played forward under a rule: what `plan` shows, and `backtest` tries from past dates."""
