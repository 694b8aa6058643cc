"""Tables and a document that pdflatex compiles with booktabs, geometry and graphicx alone."""

import unicodedata
from collections.abc import Sequence

from deed_study.reporting.table import Bold, Table

_WRAPPED = 40  # a column of text longer than this becomes a paragraph
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def _greek(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return f"$\\{name.capitalize() if letter.isupper() else name}$"


_SYMBOLS = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*`"},  # special after \\, or part of a ligature
    **{letter: _greek(letter) for letter in _GREEK},
    **{letter: f"{{{letter}}}" for letter in "ßæÆœŒøØłŁ"},
    "\\": r"\textbackslash{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "×": r"$\times$",
}


def latex_text(text: str) -> str:
    """A character that pdflatex lacks is written as its code point, since it would stop the run."""
    return "".join(map(_character, unicodedata.normalize("NFC", text))).replace("--", "-{}-")


def as_latex(table: Table) -> str:
    """A float that shrinks to the line if it is too wide."""
    lengths = [max(map(len, column)) for column in zip(table.header, *table.rows, strict=True)]
    columns = "".join(
        "p{7cm}" if side == "l" and length > _WRAPPED else side
        for side, length in zip(table.align, lengths, strict=True)
    )
    lines = [
        r"% Needs \usepackage{booktabs,graphicx}",
        r"\begin{table}[htbp]",
        r"\centering\small",
        rf"\caption{{{latex_text(f'{table.caption} {table.note}'.strip())}}}",
        rf"\label{{tab:{table.name}}}",
        r"\smallskip",
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{columns}}}",
        r"\toprule",
        _row(table.header),
        r"\midrule",
        *map(_row, table.rows),
        r"\bottomrule",
        r"\end{tabular}}",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def latex_figure(name: str, caption: str) -> str:
    graphic = rf"\includegraphics[width=0.8\linewidth]{{{{../figures/{name}}}.pdf}}"
    legend = rf"\caption{{{latex_text(caption)}}}"
    return "\n".join([r"\begin{figure}[htbp]", r"\centering", graphic, legend, r"\end{figure}"])


def latex_document(sections: list[tuple[str, list[str]]]) -> str:
    lines = [
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        r"\sloppy",
    ]
    for heading, parts in sections:
        lines += [rf"\section*{{{latex_text(heading)}}}", *parts, r"\clearpage"]
    return "\n".join([*lines, r"\end{document}", ""])


def _row(cells: Sequence[str]) -> str:
    texts = (rf"\textbf{{{latex_text(c)}}}" if isinstance(c, Bold) else latex_text(c) for c in cells)
    return " & ".join(texts) + r" \\"


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii() and character.isprintable():
        return character
    base, *accents = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and len(accents) == 1 and accents[0] in _ACCENTS:
        return f"\\{_ACCENTS[accents[0]]}{{{base}}}"
    return f"{{[}}U+{ord(character):04X}{{]}}"
