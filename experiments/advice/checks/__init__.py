"""The checks.

One of the record takes a case, and returns what it found with the case to go on with, or None where it does not apply.
One of a rule takes the case and the evidence, and yields findings.
"""

from experiments.advice.checks.copied import copied
from experiments.advice.checks.deciding import concerns, doubt, on_the_record, process, reach, renewal
from experiments.advice.checks.drift import drift
from experiments.advice.checks.levelling import levelling
from experiments.advice.checks.like_parts import like_parts
from experiments.advice.checks.path import path
from experiments.advice.checks.pulls import pulls
from experiments.advice.checks.retreads import retreads
from experiments.advice.checks.supporting import distribution, held_out, inputs, practice, readings
from experiments.advice.checks.totals import totals
from experiments.advice.checks.truncation import truncation

OF_THE_RECORD = (like_parts, truncation, retreads, drift, pulls, levelling, copied, path, totals)
DECIDING = (concerns, renewal, process, reach, on_the_record, doubt)
SUPPORTING = (inputs, distribution, readings, practice, held_out)
