"""One diagnostic's verdict."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Check:
    """`verdict` says what was found and `advice` what to try next, both in plain words."""

    code: str
    title: str
    passed: bool
    verdict: str
    advice: str
