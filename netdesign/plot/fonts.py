"""Names in any script: an installed font stands in for the letters that the usual one lacks."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

FOOTNOTE = "Some names show as boxes: no installed font has their letters."


@contextmanager
def missing_glyphs_allowed() -> Iterator[None]:
    """Matplotlib warns of each letter that it draws as a box. `make_all_legible` tells once."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


@cache
def _letters(path: str) -> frozenset[str]:
    with suppress(OSError, RuntimeError):
        font = FT2Font(path)
        # A font of last resort has a box for every letter.
        if font.scalable and "lastresort" not in font.family_name.lower().replace(" ", ""):
            return frozenset(map(chr, font.get_charmap()))
    return frozenset()


@cache
def _installed() -> list[str]:
    """Sans-serif and regular fonts first. Matplotlib's own list misses those installed since it was made."""
    paths = {*font_manager.findSystemFonts(), *(font.fname for font in font_manager.fontManager.ttflist)}
    return sorted(paths, key=lambda path: ("sans" not in path.lower(), "regular" not in path.lower(), path))


@cache
def _family(path: str) -> str:
    font_manager.fontManager.addfont(path)
    return str(FT2Font(path).family_name)


def _lacking(text: Text) -> set[str]:
    lacking = {letter for letter in text.get_text() if not letter.isascii() and letter.isprintable()}
    for family in text.get_fontfamily() if lacking else ():
        lacking -= _letters(str(font_manager.findfont(font_manager.FontProperties(family=[family]))))
    return lacking


def make_legible(text: Text) -> bool:
    """Add fonts to a text until it has all its letters, and say whether it has."""
    lacking = _lacking(text)
    for path in _installed() if lacking else ():
        if lacking & _letters(path):
            # Few such fonts come in bold.
            text.set(fontfamily=[*text.get_fontfamily(), _family(path)], fontweight="normal")
            if not (lacking := lacking - _letters(path)):
                break
    return not lacking


def make_all_legible(figure: Figure) -> str:
    """Returns a warning if some text cannot be. The figure then says so too, as it may be passed on."""
    names = list(dict.fromkeys(text.get_text() for text in figure.findobj(Text) if not make_legible(text)))
    if not names:
        return ""
    if FOOTNOTE not in (text.get_text() for text in figure.texts):
        backing = {"facecolor": "white", "edgecolor": "none"}
        figure.text(0.5, 0.025, FOOTNOTE, ha="center", size=8, color="#b03000", bbox=backing)
    listed = ", ".join(map(repr, names[:3])) + f" and {len(names) - 3} more" * (len(names) > 3)
    return (
        f"no installed font has the letters of {listed}, so the picture shows boxes; "
        "install a font for that script, such as Noto Sans CJK"
    )
