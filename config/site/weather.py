"""Where a site's weather comes from."""

from typing import Literal

from mirab.config.sections import RelativePath, Section


class Weather(Section):
    file: RelativePath | None = None
    reference: Literal["short", "tall"] = "short"
