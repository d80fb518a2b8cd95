"""The local page. It gathers a scenario step by step, and shows what the studies make of it."""
