"""Finding a font for names in a script, such as Chinese, that matplotlib's own font lacks."""

from functools import cache
from pathlib import Path


@cache
def own_font() -> Path:
    """The font of all figures."""
    import matplotlib

    return Path(matplotlib.get_data_path()) / "fonts" / "ttf" / "DejaVuSans.ttf"


@cache
def font_for(text: str) -> Path | None:
    """The figures' own font if it can write `text`, else one of this computer's that can, else None."""
    if text.isascii():
        return own_font()
    from matplotlib import font_manager, ft2font

    installed = sorted(map(Path, font_manager.findSystemFonts()), key=lambda f: ("Regular" not in f.name, f))
    for file in own_font(), *installed:
        try:
            font = ft2font.FT2Font(str(file))
        except (OSError, RuntimeError):
            continue
        if all(font.get_char_index(ord(letter)) for letter in text if not letter.isspace()):
            return file
    return None
