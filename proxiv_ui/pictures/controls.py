"""Descriptions of the controls that a picture draws itself, with `drawControl` of `controls.js`.

They answer sooner than Streamlit's own widgets, and can have words at their ends. Moving one makes an `Edit` under the
control's `name`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


class Edit(NamedTuple):
    """A new value for the control `name`. `is_held` is true while she is still dragging it."""

    name: str
    value: Any
    is_held: bool = False


@dataclass(frozen=True)
class Control:
    """`term` is the glossary's entry that explains the label on hover, and `note` a sentence under the label."""

    name: str
    label: str
    value: Any
    term: str = ""
    note: str = ""


@dataclass(frozen=True, kw_only=True)
class Slider(Control):
    """A value that is not among the `steps` is shown at the nearest one. `notch` is a step to mark.

    One that `is_live` tells the server as it is dragged, and any other when it is let go.
    """

    steps: Sequence[float]
    decimals: int | None = None
    notch: float | None = None
    ends: tuple[str, str] | None = None
    is_live: bool = False
    is_alarming: bool = False
    kind: str = "slider"


@dataclass(frozen=True, kw_only=True)
class Menu(Control):
    """`options` gives the words for each value. The `placeholder` is shown for any other value."""

    options: Mapping[str, str]
    placeholder: str = ""
    kind: str = "menu"


@dataclass(frozen=True, kw_only=True)
class Checkbox(Control):
    kind: str = "checkbox"


@dataclass(frozen=True, kw_only=True)
class WholeNumber(Control):
    """A box that has a `placeholder` may be emptied, and its value is then None."""

    limits: tuple[int, int]
    placeholder: str = ""
    kind: str = "number"
