"""Say in the terms of a case file what the library's messages say in those of Python."""

import re

_POLYLINE = 'give { name = "...", points = [[x, y], [x, y]] }'
_WORDS = {
    "as with vs.dirichletbc(0, where)": "such as value = 0",
    "vs.dirichletbc": "a velocity",
    "vs.outflowbc": "a pressure",
    "give a shapely.LineString": _POLYLINE,
    "Give a shapely.LineString": _POLYLINE.capitalize(),
    "read with curved=True": "set curved = true, or --curved,",
    "from mesh.with_periodic": "from periodic in [mesh], or --periodic",
    "vs.inflowbc": "an inflow",
    "vs.permeability(mesh)": "`vemstokes permeability`",
    "invert=True": "the option invert=true",
    "with evolve": "with a [time] table",
    "Shorten dt": "Shorten the step",
    "t_end =": "end =",
    "as it is now, dt =": "as it is now, step =",
    'convection="implicit"': 'convection = "implicit"',
    'stress="gradient"': 'stress = "gradient" in [flow]',
    "upwind=True": "upwind = true in [flow]",
    "damp_backflow=True": "damp_backflow = true",
    "an initial_temperature with a disturbance, or evolve": "[heat] an initial with a disturbance",
}


def in_case_terms(message: str) -> str:
    """Return the message with the mends that a user of the command can make."""
    pattern = "|".join(map(re.escape, _WORDS))
    message = re.sub(r"bcs\[(\d+)\]", lambda found: f"boundary[{int(found[1]) + 1}]", message)
    return re.sub(rf"\b(?:{pattern})", lambda found: _WORDS[found[0]], message)
