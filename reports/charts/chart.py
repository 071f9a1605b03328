"""An SVG chart of lines, areas, bars, dots and labels."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Literal

from markupsafe import Markup

from mirab.domain.phrases import Language, Translatable, translate
from mirab.reports.charts.axes import Axis, Value
from mirab.reports.charts.colours import BLACK, Colour
from mirab.reports.charts.frame import LINE_PX, Frame
from mirab.reports.charts.svg import FONT_PX, element, text_width_px

Point = tuple[Value, Value]
Span = tuple[Value, Value]

_KEY_PX = 20
"""The width of a sample in the legend."""


class Chart:
    """A chart with a legend below it. Marks are given in the axes' units, and drawn in order."""

    def __init__(
        self,
        title: Translatable,
        x: Axis,
        y: Axis,
        language: Language = "en",
        *,
        width_px: float = 360,
        height_px: float = 190,
        left_px: float = 0,
    ) -> None:
        """Start an empty chart.

        The title is for screen readers. The height is that of the plot area, without its labels.
        Text is 13 px high, so the default width suits a phone. Charts with the same `left_px`, the
        space for their y labels, line up under one another.
        """
        self.frame = Frame(x, y, language, (width_px, height_px), left_px)
        self._title, self._language, self._width_px = title, language, width_px
        self._marks: list[Markup] = []
        self._labels: list[Markup] = []
        self._keys: dict[str, Markup] = {}

    def line(
        self,
        points: Iterable[Point],
        colour: Colour = BLACK,
        *,
        width_px: float = 2.5,
        dashed: bool = False,
        legend: Translatable = "",
    ) -> None:
        draw = partial(
            element,
            "polyline",
            fill="none",
            stroke=colour.strong,
            stroke_width=width_px,
            stroke_linejoin="round",
            stroke_dasharray="5 3" if dashed else None,
        )
        self._add([draw(points=self._pixels(points))], legend, draw(points=f"0,0 {_KEY_PX},0"))

    def area(self, outline: Iterable[Point], colour: Colour, *, legend: Translatable = "") -> None:
        """Draw a polygon in the pale shade of a colour."""
        key = element("rect", y=-6, width=_KEY_PX, height=12, fill=colour.pale)
        self._add([element("polygon", points=self._pixels(outline), fill=colour.pale)], legend, key)

    def bar(
        self, x: Span, y: Span, colour: Colour, *, pale: bool = False, legend: Translatable = ""
    ) -> None:
        """Draw a rectangle, either solid or pale with an outline. It is never too thin to see."""
        left, right = sorted(map(self.frame.x_px, x))
        top, bottom = sorted(map(self.frame.y_px, y))
        fill = colour.pale if pale else colour.strong
        draw = partial(element, "rect", fill=fill, stroke=colour.strong)
        width_px = max(right - left, 1)
        mark = draw(x=left, y=top, width=width_px, height=max(bottom - top, 0.5))
        key_px = min(width_px, _KEY_PX)
        self._add([mark], legend, draw(x=_KEY_PX - key_px, y=-6, width=key_px, height=12))

    def dots(
        self,
        points: Iterable[Point],
        colour: Colour = BLACK,
        *,
        radius_px: float = 3.5,
        hollow: bool = False,
        legend: Translatable = "",
    ) -> None:
        fill = "#fff" if hollow else colour.strong
        draw = partial(
            element, "circle", r=radius_px, fill=fill, stroke=colour.strong, stroke_width=1.5
        )
        marks = [draw(cx=self.frame.x_px(x), cy=self.frame.y_px(y)) for x, y in points]
        self._add(marks, legend, draw(cx=_KEY_PX / 2))

    def label(
        self,
        at: Point,
        text: Translatable,
        colour: Colour = BLACK,
        *,
        anchor: Literal["start", "middle", "end"] = "middle",
        shift_px: tuple[float, float] = (0, 0),
    ) -> None:
        """Draw text with a white outline, level with a point and above all marks.

        `shift_px` moves it to the right and down.
        """
        text = translate(text, self._language)
        to_middle_px = {"start": 0.5, "middle": 0, "end": -0.5}[anchor] * text_width_px(text)
        middle_px = self.frame.x_px(at[0]) + shift_px[0] + to_middle_px
        x_px = self.frame.centred_px(middle_px, text) - to_middle_px
        y_px = self.frame.y_px(at[1]) + shift_px[1] + FONT_PX / 3
        self._labels.append(
            element("text", text, x=x_px, y=y_px, text_anchor=anchor, fill=colour.strong)
        )

    def svg(self) -> Markup:
        legend, height_px = self._legend()
        edge = {"stroke": "#fff", "stroke_width": "3", "stroke_linejoin": "round"}
        return element(
            "svg",
            element("title", translate(self._title, self._language)),
            *self._marks,
            self.frame.grid(),
            *self.frame.labels(),
            element("g", *self._labels, paint_order="stroke", font_weight="600", **edge),
            *legend,
            xmlns="http://www.w3.org/2000/svg",
            viewBox=f"0 0 {self._width_px:g} {height_px:g}",
            role="img",
            font_family="system-ui, sans-serif",
            font_size=FONT_PX,
            fill=BLACK.strong,
        )

    def _pixels(self, points: Iterable[Point]) -> str:
        return " ".join(f"{self.frame.x_px(x):.1f},{self.frame.y_px(y):.1f}" for x, y in points)

    def _add(self, marks: Sequence[Markup], legend: Translatable, key: Markup) -> None:
        self._marks += marks
        if legend and marks:
            self._keys.setdefault(translate(legend, self._language), key)

    def _legend(self) -> tuple[list[Markup], float]:
        """Return the legend's entries, wrapped into lines, and the chart's height with them."""
        entries = []
        x_px, foot_px = self._width_px, self.frame.foot
        for text, key in self._keys.items():
            width_px = _KEY_PX + 4 + text_width_px(text)
            if x_px + width_px > self._width_px:
                x_px, foot_px = 0, foot_px + LINE_PX + 2
            label = element("text", text, x=_KEY_PX + 4, y=FONT_PX / 3)
            place = f"translate({x_px:.1f} {foot_px - LINE_PX / 2:.1f})"
            entries.append(element("g", key, label, transform=place))
            x_px += width_px + 8
        return entries, foot_px
