"""What wearout writes to disk: results, and the checkpoints of long studies."""
