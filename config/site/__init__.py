"""The site file: everything that one controller looks after."""

from mirab.config.site.site import Site, read_site

__all__ = ["Site", "read_site"]
