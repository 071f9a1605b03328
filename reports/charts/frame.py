"""The plot area of a chart, and the grid, tick labels and axis titles around it."""

import math
from collections.abc import Iterator

from markupsafe import Markup

from mirab.domain.phrases import Language, translate
from mirab.reports.charts.axes import Axis, Value
from mirab.reports.charts.colours import BLACK, GREY
from mirab.reports.charts.svg import FONT_PX, element, shortened, text_width_px

LINE_PX = FONT_PX + 5


class Frame:
    """Converts the values of two axes to pixels, and draws the axes."""

    def __init__(
        self, x: Axis, y: Axis, language: Language, size_px: tuple[float, float], left_px: float
    ) -> None:
        self._x, self._y, self._language = x, y, language
        self._width_px, height_px = size_px
        labels = (translate(tick.label, language) for tick in y.ticks)
        widest_px = max(map(text_width_px, labels), default=0)
        self.left = left_px or min(widest_px, self._width_px / 3) + 8
        self.right = self._width_px - 10
        self.top = 10 + (LINE_PX if y.title else 0)
        self.bottom = self.top + height_px
        self.foot = self.bottom + 6 + LINE_PX * (bool(x.ticks) + bool(x.title))

    def x_px(self, value: Value) -> float:
        return self.left + self._x.share(value) * (self.right - self.left)

    def y_px(self, value: Value) -> float:
        return self.bottom - self._y.share(value) * (self.bottom - self.top)

    def centred_px(self, x_px: float, text: str) -> float:
        """Return the position nearest to `x_px` at which a centred text is not cut off."""
        half_px = text_width_px(text) / 2
        return min(max(x_px, half_px), self._width_px - half_px)

    def grid(self) -> Markup:
        """Return the axis lines and the grid. The grid is translucent, so it shows on any fill."""
        across = [f"M{self.left:.1f} {self.y_px(t.at):.1f}H{self.right}" for t in self._y.ticks]
        upward = [f"M{self.x_px(t.at):.1f} {self.top}V{self.bottom}" for t in self._x.ticks]
        lines = "".join(across * self._y.grid + upward * self._x.grid)
        edges = f"M{self.left:.1f} {self.top}V{self.bottom}H{self.right}"
        grid = element("path", d=lines, stroke=BLACK.strong, stroke_opacity="0.14")
        if not (self._x.ticks or self._y.ticks):
            return Markup()
        return grid + element("path", d=edges, stroke=GREY.strong, fill="none")

    def labels(self) -> Iterator[Markup]:
        """Yield the tick labels and the axis titles."""
        yield from self._x_labels()
        for tick in self._y.ticks:
            label = shortened(translate(tick.label, self._language), self.left - 7)
            y_px = self.y_px(tick.at) + FONT_PX / 3
            yield element("text", label, x=self.left - 5, y=y_px, text_anchor="end")
        if title := translate(self._y.title, self._language):
            yield element("text", title, x=0, y=FONT_PX, font_weight="600")
        if title := translate(self._x.title, self._language):
            x_px, y_px = self.centred_px((self.left + self.right) / 2, title), self.foot - 6
            yield element("text", title, x=x_px, y=y_px, text_anchor="middle", font_weight="600")

    def _x_labels(self) -> Iterator[Markup]:
        """Yield every label, or only every second or third if they would touch."""
        ticks = self._x.ticks
        labels = [translate(tick.label, self._language) for tick in ticks]
        every = 1
        if len(ticks) > 1:
            apart_px = abs(self.x_px(ticks[-1].at) - self.x_px(ticks[0].at)) / (len(ticks) - 1)
            every = math.ceil((max(map(text_width_px, labels)) + 4) / apart_px)
        for tick, label in zip(ticks[::every], labels[::every], strict=True):
            x_px = self.centred_px(self.x_px(tick.at), label)
            yield element("text", label, x=x_px, y=self.bottom + LINE_PX, text_anchor="middle")
