"""What several studies are built from: the case, the decision, verdicts, outcomes, a search, and common sections."""
