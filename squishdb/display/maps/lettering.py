"""How wide text is. Layout happens without a browser, so the picture uses one known font."""

import re
import unicodedata

FONT = "Arial, Helvetica, 'Liberation Sans', Arimo, sans-serif"
"""These all have the same widths."""

_WIDTHS = {
    character: width
    for width, characters in {
        0.23: "'ijl",
        0.28: " !,./:;I[\\]ft|",
        0.36: '"()-`r{}·',
        0.5: "*^Jcksvxyz",
        0.56: "#$0123456789?L_abdeghnopqu",
        0.62: "+<=>~FTZ×",
        0.67: "&ABEKPSVXY",
        0.73: "CDHNRUw",
        0.78: "GOQ",
        0.89: "%Mm",
        1.02: "@W…",
    }.items()
    for character in characters
}
_WORD = re.compile(r"[^ _/]*[ _/]+|[^ _/]+")


def text_width(text: str, size: float) -> float:
    return size * sum(map(_width, unicodedata.normalize("NFD", text)))


def broken(text: str, size: float, width: float, most: int) -> list[str]:
    """In at most `most` lines. The middle gives way, as long names tend to differ at an end."""
    lines = [""]
    for word in _WORD.findall(text):
        for piece in [word] if text_width(word, size) <= width else word:
            if lines[-1] and text_width(lines[-1] + piece.rstrip(), size) > width:
                lines.append("")
            lines[-1] += piece
    lines = [line.rstrip() for line in lines]
    return lines if len(lines) <= most else [*lines[: most - 2], lines[most - 2] + " …", lines[-1]]


def _width(character: str) -> float:
    """Generous for what is not ASCII, which may come from another font."""
    if character in _WIDTHS:
        return _WIDTHS[character]
    if unicodedata.combining(character):
        return 0
    if unicodedata.category(character) == "So":
        return 1.3
    return 0.68 if character.islower() else 1.02
