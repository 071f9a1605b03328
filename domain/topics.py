"""The names of a site's MQTT topics."""

_ESCAPES = {ord(character): f"%{ord(character):02X}" for character in "%/+#"}


def topic(site_id: str, *levels: str) -> str:
    """A topic under `mirab/<site id>/`, in which each name stays one literal level."""
    return "/".join(level.translate(_ESCAPES) for level in ("mirab", site_id, *levels))
