"""EPANET's own answer for an `.inp` file, to check ours against."""

import warnings
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from epanet import toolkit


class EpanetAnswer(NamedTuple):
    """The heads and pressures of the junctions, at the first time step."""

    head_m: dict[str, float]
    pressure_m: dict[str, float]


def epanet_answer(path: Path, diameters_mm: dict[str, float] | None = None) -> EpanetAnswer:
    project = toolkit.createproject()
    with TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # EPANET warns of negative pressures; callers check those.
        toolkit.open(project, str(path), f"{folder}/report", "")
        in_feet = toolkit.getflowunits(project) < toolkit.LPS
        length_m, diameter_mm = (0.3048, 25.4) if in_feet else (1, 1)
        for pipe, inner_mm in (diameters_mm or {}).items():
            link = toolkit.getlinkindex(project, pipe)
            toolkit.setlinkvalue(project, link, toolkit.DIAMETER, inner_mm / diameter_mm)
        toolkit.openH(project)
        toolkit.initH(project, 0)
        toolkit.runH(project)
        answer = EpanetAnswer({}, {})
        for node in range(1, toolkit.getcount(project, toolkit.NODECOUNT) + 1):
            if toolkit.getnodetype(project, node) == toolkit.JUNCTION:
                name = toolkit.getnodeid(project, node)
                answer.head_m[name] = toolkit.getnodevalue(project, node, toolkit.HEAD) * length_m
                ground_m = toolkit.getnodevalue(project, node, toolkit.ELEVATION) * length_m
                answer.pressure_m[name] = answer.head_m[name] - ground_m
        toolkit.closeH(project)
        toolkit.close(project)
    toolkit.deleteproject(project)
    return answer
