"""Checks on a rule. Each is a function of the case and the evidence that yields findings, and is listed here."""

from experiments.advice.checks.deciding import concerns, doubt, on_the_record, process, reach, renewal
from experiments.advice.checks.supporting import distribution, held_out, inputs, practice, readings

DECIDING = (concerns, renewal, process, reach, on_the_record, doubt)
SUPPORTING = (inputs, distribution, readings, practice, held_out)
