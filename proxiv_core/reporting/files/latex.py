"""Blocks as LaTeX that compiles in any document, under any engine, with no packages."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator, Sequence

from proxiv_core.formatting import joined
from proxiv_core.reporting.document.elements import Element, Paragraph, WarningList
from proxiv_core.reporting.tables.journal_table import INDENT, JournalTable

# What a page of the standard article holds in lines of small print, and one line in characters.
_PAGE, _LINE = 50, 85
_UNPRINTABLE = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_OPENING_QUOTE = re.compile(r"(?<![^\s(])'(?=\S)")
_ESCAPES = str.maketrans(
    {character: "\\" + character for character in "&%$#_{}"}
    | {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "−": "$-$", "–": "--"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': "''", "[": "{[}", "*": "{*}"}
    | {"·": r"$\cdot$", "×": r"$\times$", "±": r"$\pm$", "≤": r"$\le$", "≥": r"$\ge$", "†": r"\dag{}"}
    | {"²": "$^2$", "…": r"\ldots{}", "\ufffd": "?", INDENT: r"\hspace*{1em}"}
    | dict.fromkeys(map(chr, [*range(32), *range(127, 160)]), " ")
)
_SMALL_GREEK = (
    r"\alpha \beta \gamma \delta \varepsilon \zeta \eta \theta \iota \kappa \lambda \mu \nu \xi o \pi \rho \varsigma "
    r"\sigma \tau \upsilon \varphi \chi \psi \omega"
)
_CAPITAL_GREEK = r"A B \Gamma \Delta E Z H \Theta I K \Lambda M N \Xi O \Pi P \Sigma T \Upsilon \Phi X \Psi \Omega"
_GREEK = dict(zip("αβγδεζηθικλμνξοπρςστυφχψω", _SMALL_GREEK.split(), strict=True)) | {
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
_TEXT_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0308\u030c\u0323\u0326", "`'^~=u\"vdc", strict=True))
_MATH_ACCENTS = {"\u0300": "grave", "\u0301": "acute", "\u0308": "ddot", "\u0342": "tilde"}
# What LaTeX's default encoding lacks, of the Latin letters and marks that it otherwise knows.
_OTHER_LATIN = {
    letter: rf"\UseTextSymbol{{T1}}{{\{name}}}"
    for letter, name in zip("ðÐþÞđĐŋŊ", ["dh", "DH", "th", "TH", "dj", "DJ", "ng", "NG"], strict=True)
} | {"«": r"$\ll$", "»": r"$\gg$", "„": ",,", "ї": r"\"{\i}", "Ї": r"\"{I}"}
_NEEDS_NO_HELP = re.compile(r"(?![ðÐþÞđĐŋŊ«»ąęįųĄĘĮŲħĦĸŀĿŉŧŦſ])[\x00-\u017f‘’“”—€]")
_LETTER_MACROS = r"""% Stand-ins for letters that your fonts may lack. Delete them if yours have these letters.
% A letter that prints as [U+...] needs XeLaTeX or LuaLaTeX, and a font that has it.
\def\wncyr#1{{\font\wncyrfont=wncyr10 at\csname f@size\endcsname pt\wncyrfont\char#1}}
\ifdefined\Umathcode
\def\standin#1#2{\iffontchar\font`#1 \else\catcode`#1=13 \begingroup\lccode`~=`#1 \lowercase{\endgroup\def~}{#2}\fi}
\else
\def\standin#1#2{\expandafter\def\csname u8:\detokenize{#1}\endcsname{#2}}
\fi"""


def render(blocks: Iterable[Element]) -> str:
    """Only tables are printed, since the file is put into a paper. Words stand first, as comments for its author."""
    blocks = list(blocks)
    words = [block for block in blocks if isinstance(block, Paragraph | WarningList)]
    tables = [block for block in blocks if isinstance(block, JournalTable)]
    wrap = textwrap.TextWrapper(110, break_on_hyphens=False).wrap
    remarks = [f"% {line}" for text in _paragraphs(words) for line in wrap(_UNPRINTABLE.sub(" ", text))]
    floats = [_table(page, place > 0) for table in tables for place, page in enumerate(table.pages())]
    return "\n".join([*remarks, *floats])


def _paragraphs(blocks: Iterable[Paragraph | WarningList]) -> Iterator[str]:
    for block in blocks:
        if isinstance(block, Paragraph):
            yield joined(block.opening, block.text)
        else:
            yield from (f"{finding.heading}. {finding.text}" for finding in block.warnings)


def escape(text: str) -> str:
    """A Greek letter on its own is a symbol; within a word it is left as typed."""
    escaped = _OPENING_QUOTE.sub("`", unicodedata.normalize("NFC", text)).translate(_ESCAPES)
    return _LONE_GREEK.sub(lambda letter: f"${_GREEK[letter[0]]}$", escaped)


def _table(table: JournalTable, is_continued: bool) -> str:
    """A float cannot break, so rows and notes that would run off the page go into another."""
    columns = "".join(rf"p{{\dimexpr{width - 5e-4:.3f}\linewidth-2\tabcolsep\relax}}" for width in table.widths)
    figures = r"\centering " if table.is_stacked else r"\raggedleft "
    starts = [r"\raggedright ", *[r"\raggedright " if table.is_prose else figures] * table.cells.shape[1]]

    def line(row: Sequence[str]) -> str:
        if not any(row[1:]):
            across = r"p{\dimexpr0.99\linewidth-2\tabcolsep\relax}"
            return rf"\multicolumn{{{len(row)}}}{{{across}}}{{{escape(row[0])}}} \tabularnewline"
        return " & ".join(start + escape(cell) for start, cell in zip(starts, row, strict=True)) + r" \tabularnewline"

    def height(row: Sequence[str]) -> float:
        return 0.2 + max(math.ceil(len(cell) / (_LINE * width)) for cell, width in zip(row, table.widths, strict=True))

    head, *body = table.rows
    pages: list[tuple[list[str], list[str]]] = [([], [])]
    used = height(head)
    for item in (*body, *table.notes):
        size = len(item) / _LINE + 0.5 if isinstance(item, str) else height(item)
        if used + size > _PAGE:
            pages, used = [*pages, ([], [])], height(head)
        pages[-1][isinstance(item, str)].append(item if isinstance(item, str) else line(item))
        used += size

    floats, caption = [], escape(table.caption)
    for place, (rows, notes) in enumerate(pages):
        # The list of tables is set elsewhere, beyond the reach of the stand-ins.
        lines = [rf"\caption{'[Estimates]' if _stand_ins(caption) else ''}{{{caption}}}"]
        if place or is_continued:
            lines = [r"\tablename~\thetable, continued\par"]
        lines += [r"\medskip\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.2}"]
        if rows:
            headings = [line(head), r"\hline"] if any(head) else []
            lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline\hline", *headings, *rows, r"\hline"]
            lines += [r"\end{tabular}\par\smallskip"]
        if notes:
            texts = (escape(note) + r"\par" for note in notes)
            lines += [r"\begin{minipage}{\linewidth}\sloppy\emph{Notes:}", *texts, r"\end{minipage}"]
        stand_ins = _stand_ins("".join(lines))
        floats += [r"\begin{table}[htbp]", r"\centering", *stand_ins, *lines, r"\end{table}", ""]
    return "\n".join(floats)


def _stand_ins(text: str) -> list[str]:
    letters = sorted(letter for letter in set(text) if not _NEEDS_NO_HELP.match(letter))
    definitions = [rf"\standin{{{letter}}}{{{_built(letter)}}}" for letter in letters]
    lines = ["".join(definitions[start : start + 4]) + "%" for start in range(0, len(definitions), 4)]
    return [_LETTER_MACROS, *lines] if lines else []


def _built(letter: str) -> str:
    """The letter from what every installation has; failing that its code, so that it never vanishes unseen."""
    if letter in _CYRILLIC:
        return rf"\wncyr{{{_CYRILLIC[letter]}}}"
    if letter in _OTHER_LATIN:
        return _OTHER_LATIN[letter]
    base, *accents = list(unicodedata.normalize("NFD", letter))
    if base in _GREEK:
        built = _GREEK[base]
        for accent in filter(_MATH_ACCENTS.__contains__, accents):
            built = rf"\{_MATH_ACCENTS[accent]}{{{built}}}"
        return f"${built}$"
    if accents == ["\u0328"]:
        return rf"\UseTextAccent{{T1}}{{\k}}{{{base}}}"
    if len(accents) == 1 and accents[0] in _TEXT_ACCENTS and (base.isascii() or base in _CYRILLIC):
        return rf"\{_TEXT_ACCENTS[accents[0]]}{{{base if base.isascii() else _built(base)}}}"
    return f"{{[U+{ord(letter):04X}]}}"
