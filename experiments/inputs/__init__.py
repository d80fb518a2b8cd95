"""Files in, validated values out: scenarios, studies and failure records."""
