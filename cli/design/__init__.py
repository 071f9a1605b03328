"""`mirab design`: design pipes and pressure zones, before a controller is installed."""

import typer

from mirab.cli.design.drip import network, subunit
from mirab.cli.design.examples import examples
from mirab.cli.design.looped import pipes, zones

design = typer.Typer(no_args_is_help=True, help="Design drip pipes, pressure zones or pipe sizes.")
for _command in (subunit, network, zones, pipes, examples):
    design.command()(_command)
