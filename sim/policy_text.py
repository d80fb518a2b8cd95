"""Policies from text such as `age:17696`."""

import dataclasses
import math

from analytic.errors import InputError, unknown
from sim.policies import POLICIES, Ages, Policy


def parse_policy(text: "str | Policy") -> Policy:
    """The policy that text such as `age:17696` or `inspect:2000,17000` stands for."""
    if isinstance(text, Policy):
        return text
    if not isinstance(text, str):
        raise InputError(f"a policy must be text such as 'age:17000', or a Policy object, not {text!r}")
    kind, words = split_policy(text)
    needed = [name.upper() for name in required_values(kind)]
    form = f"{text.partition(':')[0].strip().lower()}:{','.join(needed)}".rstrip(":")
    try:
        values = [float(word) for word in words]
    except ValueError:
        raise InputError(f"policy {text!r}: write it as {form}, with plain numbers") from None
    if not len(needed) <= len(values) <= (math.inf if issubclass(kind, Ages) else len(_fields(kind))):
        raise InputError(f"policy {text!r}: write it as {form}, with no thousands separators")
    try:
        return kind.of(values) if issubclass(kind, Ages) else kind(*values)
    except InputError as error:
        raise InputError(f"policy {text!r}: {error}") from None


def required_values(kind: type[Policy]) -> list[str]:
    """The names of the values that must follow a policy's keyword."""
    return [field.name for field in _fields(kind) if field.default is dataclasses.MISSING]


def _fields(kind: type[Policy]) -> tuple[dataclasses.Field, ...]:
    return dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()


def split_policy(text: str) -> tuple[type[Policy], list[str]]:
    keyword, _, rest = text.strip().lower().partition(":")
    if keyword.strip() not in POLICIES:
        raise unknown("policy", keyword, POLICIES)
    return POLICIES[keyword.strip()], [word.strip() for word in rest.split(",")] if rest else []
