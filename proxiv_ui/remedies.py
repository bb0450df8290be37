"""The library's remedies name its arguments; in the app they must name its controls."""

import re

from proxiv_core.errors import Caution, InputError

_REWORDINGS = {
    r"Choose one, for example counts_as_one=.*": "Pick the level that counts as 1, under its box on the Roles page.",
    r"with counts_as_one\b": "on the Roles page",
}


def for_the_app(message: object) -> str:
    text = message.worded_for("app") if isinstance(message, Caution | InputError) else str(message)
    for pattern, wording in _REWORDINGS.items():
        text = re.sub(pattern, wording, text, flags=re.DOTALL)
    return text
