"""Packaged scenarios, a synthetic workshop log, and short scripts on the public API."""
