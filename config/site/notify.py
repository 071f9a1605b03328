"""Who is sent messages."""

from mirab.config.sections import Secret, Section


class Notify(Section):
    url: Secret
