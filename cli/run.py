"""`mirab run`: start the controller."""

import logging
import os

from mirab.cli.options import SiteArgument


def run(site_file: SiteArgument) -> None:
    """Run the controller until it is stopped. SIGHUP makes it read the site file again."""
    from mirab.daemon.process import run as daemon

    # systemd's journal adds the time to each line itself.
    time = "" if "JOURNAL_STREAM" in os.environ else "%(asctime)s "
    logging.basicConfig(format=f"{time}%(levelname)s %(message)s")
    logging.getLogger("mirab").setLevel(logging.INFO)
    daemon.run(site_file)
