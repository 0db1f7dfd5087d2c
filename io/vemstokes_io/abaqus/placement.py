"""Where nodes lie: in a local system of coordinates, and in a moved instance."""

import numpy as np

from vemstokes._arrays import Floats
from vemstokes.errors import MeshError
from vemstokes_io.abaqus.cards import Card


def node_coordinates(given: Floats, card: Card, system: Card | None) -> Floats:
    """Return the `(n, 3)` points of a *NODE, which follows this *SYSTEM."""
    kind = card.parameters.get("system", "R").upper()
    if kind not in ("R", "C", "S"):
        raise MeshError(f"A *NODE has SYSTEM={kind[:20]}, and not R, C or S.")
    if kind != "R":
        radius, angle, z = given.T
        if kind == "S":
            radius, z = radius * _cos_sin(z)[0], radius * _cos_sin(z)[1]
        given = np.column_stack([*(radius * each for each in _cos_sin(angle)), z])
    lines = system.numbers() if system else []
    if not lines:
        return given
    origin, on_x = _padded(lines[0], 6).reshape(2, 3)
    if len(lines[0]) <= 3:
        return given + origin
    if len(lines) > 1:
        x_axis = _unit(on_x - origin, "*SYSTEM")
        z_axis = _unit(np.cross(x_axis, _padded(lines[1], 3) - origin), "*SYSTEM")
    else:  # the z axis stays
        x_axis, z_axis = _unit((on_x - origin) * (1, 1, 0), "*SYSTEM"), np.eye(3)[2]
    return np.asarray(origin + given @ np.array([x_axis, np.cross(z_axis, x_axis), z_axis]))


def placed(points: Floats, instance: Card) -> Floats:
    """Translate the points, and then rotate them about the axis from point a to point b."""
    lines = instance.numbers()
    if len(lines) == 1 and len(lines[0]) == 7:  # the line of the translation is blank
        lines.insert(0, [])
    if len(lines) > 2 or any(len(line) > most for line, most in zip(lines, (3, 7), strict=False)):
        raise MeshError(
            "An *INSTANCE takes a line of 3 numbers to move it, and one of 7 to turn it."
        )
    if lines:
        points = points + _padded(lines[0], 3)
    if len(lines) == 2:
        if len(lines[1]) < 7:
            raise MeshError("The rotation of an *INSTANCE is truncated: it needs 7 numbers.")
        (a, b), (cos, sin) = np.reshape(lines[1][:6], (2, 3)), _cos_sin(np.array(lines[1][6]))
        if lines[1][6]:
            axis, arms = _unit(b - a, "*INSTANCE"), points - a
            along = np.outer(arms @ axis, axis)
            points = a + along + cos * (arms - along) + sin * np.cross(axis, arms)
    return points


def _cos_sin(degrees: Floats) -> tuple[Floats, Floats]:
    from scipy.special import cosdg, sindg  # exact at right angles

    return cosdg(degrees), sindg(degrees)


def _padded(numbers: list[float], count: int) -> Floats:
    return np.array([*numbers, *[0.0] * count][:count])


def _unit(vector: Floats, keyword: str) -> Floats:
    length = np.linalg.norm(vector)
    if not 0 < length < np.inf:
        raise MeshError(f"The points of a {keyword} give no axis.")
    return np.asarray(vector / length)
