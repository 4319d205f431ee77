"""A colour for each family, product or order, which it keeps when the plan is made anew."""

from collections.abc import Iterable
from zlib import crc32

# All are light enough for dark labels, and none is the red of lateness. The first are the easiest to tell apart,
# so each palette is used up before the next.
_PALETTES = (
    ("#6aa5d9", "#f5a94f", "#74c286", "#b79ae0", "#ecd45a", "#ee9fc4", "#7fdde6", "#bf9b78"),
    ("#b5d96b", "#b3d4f5", "#fbd3ad", "#8f9cf0", "#4fb8ad", "#e3c4f2", "#b9e8c9", "#c9b53f"),
)
# Families are often paints, and a family called "green" must not be drawn in pink.
_PAINTS = {
    "#ec8a82": "red rot rouge rojo rosso",
    "#6aa5d9": "blue blau bleu azul blu",
    "#74c286": "green grün vert verde",
    "#ecd45a": "yellow gelb jaune amarillo giallo",
    "#f5a94f": "orange naranja arancione",
    "#b79ae0": "purple violet lila",
    "#ee9fc4": "pink rosa",
    "#bf9b78": "brown braun marron marrón",
    "#ebdcb4": "white weiss weiß blanc blanco bianco",
    "#bccadd": "silver silber argent plata argento",
    "#b3b1ab": "grey gray grau gris grigio",
    "#8b929c": "black schwarz noir negro nero",
}
_PAINT_OF = {word: colour for colour, words in _PAINTS.items() for word in words.split()}


def distinct_colours(names: list[str]) -> list[str]:
    """Each name takes the colour that its letters point to, or else the next that is free.

    Only earlier names can take a name's colour, and a replan keeps the old names and adds new ones at the end.
    """
    paints = {name: _PAINT_OF[name.lower()] for name in names if name.lower() in _PAINT_OF}
    taken, colours = set(paints.values()), []
    for name in names:
        colours.append(paints.get(name) or next((c for c in _choices(name) if c not in taken), _own_colour(name)))
        taken.add(colours[-1])
    return colours


def _own_colour(name: str) -> str:
    """For when the palettes are used up."""
    mixed = _number(name) * 2654435761 % 2**32  # Multiplying spreads names that differ in one digit.
    return f"hsl({25 + (mixed >> 16) % 305} 60% {(64, 72, 80)[mixed % 3]}%)"


def _choices(name: str) -> Iterable[str]:
    for palette in _PALETTES:
        first = _number(name) % len(palette)
        yield from palette[first:] + palette[:first]


def _number(name: str) -> int:
    return crc32(name.encode("utf-8", "replace"))
