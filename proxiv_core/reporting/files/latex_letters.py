"""Users' text in LaTeX that compiles under any engine, with no packages.

Special characters are escaped. A letter that the document's font may lack, such as a Greek or Cyrillic one, stays as it
was typed, and each table defines a fallback for it from what every TeX installation has.
"""

import re
import unicodedata

from proxiv_core.formatting import without_control_characters
from proxiv_core.reporting.tables.journal_table import INDENT

_OPENING_QUOTE = re.compile(r"(?<![^\s(])'(?=\S)")
_ESCAPES = str.maketrans(
    {
        **{character: "\\" + character for character in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        '"': "''",
        # After a command, a bracket or a star would be read as its argument.
        "[": "{[}",
        "*": "{*}",
        "−": "$-$",
        "–": "--",
        "·": r"$\cdot$",
        "×": r"$\times$",
        "±": r"$\pm$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
        "†": r"\dag{}",
        "²": "$^2$",
        "…": r"\ldots{}",
        "\ufffd": "?",
        INDENT: r"\hspace*{1em}",
    }
)
_SMALL_GREEK = (
    r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi \rho \varsigma "
    r"\sigma \tau \upsilon \varphi \chi \psi \omega"
)
_CAPITAL_GREEK = r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma T \Upsilon \Phi X \Psi \Omega"
_GREEK = dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _SMALL_GREEK.split(), strict=True))
_GREEK |= {
    letter: rf"\mathrm{{{name}}}"
    for letter, name in zip("ΑΒΓΔΕΖΗΘΙΚΛΜΝΞΟΠΡΣΤΥΦΧΨΩ", _CAPITAL_GREEK.split(), strict=True)
}
_LONE_GREEK = re.compile(r"(?<![\u0370-\u03ff\u1f00-\u1fff])[α-ω](?![\u0370-\u03ff\u1f00-\u1fff])")
# Each letter's slot in wncyr10, the Cyrillic font that every TeX installation has.
_CYRILLIC = {
    letter: slot
    for start, letters in (
        (0, "ЊЉЏЭІЄЂЋњљџэієђћЮЖЙЁѴѲЅЯюжйёѵѳѕя"),
        (65, "АБЦДЕФГХИЈКЛМНОПЧРСТУВЩШЫЗ"),
        (94, "ЬЪ"),
        (97, "абцдефгхијклмнопчрстувщшыз"),
        (125, "№ьъ"),
    )
    for slot, letter in enumerate(letters, start)
}
# Unicode's combining accents, with LaTeX's commands for them.
_TEXT_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0308\u030c\u0323\u0326", "`'^~=u\"vdc", strict=True))
_MATH_ACCENTS = {"\u0300": "grave", "\u0301": "acute", "\u0308": "ddot", "\u0342": "tilde"}
_OGONEK = "\u0328"
# What LaTeX's default encoding lacks, of the Latin letters and marks that it otherwise knows.
_OTHER_LATIN = {
    letter: rf"\UseTextSymbol{{T1}}{{\{name}}}"
    for letter, name in zip("ðÐþÞđĐŋŊ", ["dh", "DH", "th", "TH", "dj", "DJ", "ng", "NG"], strict=True)
} | {"«": r"$\ll$", "»": r"$\gg$", "„": ",,", "ї": r"\"{\i}", "Ї": r"\"{I}"}
# The Latin letters and marks that LaTeX sets by default: all up to U+017F, but for those that the lookahead lists.
_NEEDS_NO_FALLBACK = re.compile(r"(?![ðÐþÞđĐŋŊ«»ąęįųĄĘĮŲħĦĸŀĿŉŧŦſ])[\x00-\u017f‘’“”—€]")
_DEFINITIONS_PER_LINE = 4
_LETTER_MACROS = r"""% Fallbacks for letters that your fonts may lack. Delete them if yours have these letters.
% A letter that prints as [U+...] needs XeLaTeX or LuaLaTeX, and a font that has it.
\def\wncyr#1{{\font\wncyrfont=wncyr10 at\csname f@size\endcsname pt\wncyrfont\char#1}}
\ifdefined\Umathcode
\def\standin#1#2{\iffontchar\font`#1 \else\catcode`#1=13 \begingroup\lccode`~=`#1 \lowercase{\endgroup\def~}{#2}\fi}
\else
\def\standin#1#2{\expandafter\def\csname u8:\detokenize{#1}\endcsname{#2}}
\fi"""


def escape(text: str) -> str:
    """Plain text as LaTeX. A Greek letter on its own becomes a symbol; within a word it is left as typed."""
    text = unicodedata.normalize("NFC", text)
    text = _OPENING_QUOTE.sub("`", text)
    text = without_control_characters(text).translate(_ESCAPES)
    return _LONE_GREEK.sub(lambda letter: f"${_GREEK[letter[0]]}$", text)


def fallbacks(text: str) -> list[str]:
    """Lines that define a fallback for each letter of the text that a font may lack. There are usually none."""
    letters = sorted(letter for letter in set(text) if not _NEEDS_NO_FALLBACK.match(letter))
    if not letters:
        return []
    definitions = [rf"\standin{{{letter}}}{{{_fallback(letter)}}}" for letter in letters]
    starts = range(0, len(definitions), _DEFINITIONS_PER_LINE)
    lines = ["".join(definitions[start : start + _DEFINITIONS_PER_LINE]) + "%" for start in starts]
    return [_LETTER_MACROS, *lines]


def _fallback(letter: str) -> str:
    """The letter built from what every installation has; failing that its code, so that it never vanishes unseen."""
    if letter in _CYRILLIC:
        return rf"\wncyr{{{_CYRILLIC[letter]}}}"
    if letter in _OTHER_LATIN:
        return _OTHER_LATIN[letter]
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base in _GREEK:
        symbol = _GREEK[base]
        for accent in accents:
            if accent in _MATH_ACCENTS:
                symbol = rf"\{_MATH_ACCENTS[accent]}{{{symbol}}}"
        return f"${symbol}$"
    if accents == [_OGONEK]:
        return rf"\UseTextAccent{{T1}}{{\k}}{{{base}}}"
    has_one_known_accent = len(accents) == 1 and accents[0] in _TEXT_ACCENTS
    if has_one_known_accent and (base.isascii() or base in _CYRILLIC):
        bare_letter = base if base.isascii() else _fallback(base)
        return rf"\{_TEXT_ACCENTS[accents[0]]}{{{bare_letter}}}"
    return f"{{[U+{ord(letter):04X}]}}"
