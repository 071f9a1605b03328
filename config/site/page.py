"""The controller's own web page."""

from mirab.config.sections import Secret, Section


class Page(Section):
    port: int = 8080
    password: Secret | None = None
