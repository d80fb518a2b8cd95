"""The one place where a rule is chosen. Studies show and test what it advises."""
