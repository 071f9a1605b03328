"""Build SVG elements with escaped text, and estimate the width of text."""

from unicodedata import east_asian_width

from markupsafe import Markup

FONT_PX = 13


def element(tag: str, *content: str, **attributes: str | float | None) -> Markup:
    """Return an element, escaping content that is not `Markup`. `font_size` becomes `font-size`."""
    written = Markup().join(
        Markup(' {}="{}"').format(
            name.replace("_", "-"), value if isinstance(value, str) else f"{round(value, 1):g}"
        )
        for name, value in attributes.items()
        if value is not None
    )
    return Markup("<{0}{1}>{2}</{0}>").format(tag, written, Markup().join(content))


def text_width_px(text: str) -> float:
    """Return a generous estimate of a text's width, since the reader's font is unknown."""
    return FONT_PX * sum(1 if east_asian_width(letter) in "WF" else 0.6 for letter in text)


def shortened(text: str, width_px: float) -> str:
    """Return the text, cut short with "…" if it is wider than `width_px`."""
    if text_width_px(text) <= width_px:
        return text
    while text and text_width_px(text + "…") > width_px:
        text = text[:-1]
    return text + "…"
