"""The ways people write that a value is missing."""

from string import ascii_lowercase

MISSING_SPELLINGS = frozenset(
    {"", ".", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "-nan", "null", "#null!", "\\n", "._"}
    | {f".{letter}" for letter in ascii_lowercase}
)

# These can be real categories, so they count as missing only among numbers, and with a warning.
PLACEHOLDERS = frozenset(
    {
        "-",
        "--",
        "---",
        "–",
        "—",
        "?",
        "..",
        "...",
        "missing",
        "#div/0!",
        "#value!",
        "#ref!",
        "#num!",
        "#name?",
    }
)


def missing_spellings(chosen: tuple[str, ...] | None) -> frozenset[str]:
    if chosen is None:
        return MISSING_SPELLINGS
    return frozenset({"", *(text.strip().casefold() for text in chosen)})
