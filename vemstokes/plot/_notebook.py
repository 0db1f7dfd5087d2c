"""How a mesh, a flow or a field shows itself in a notebook: a picture and a summary."""

import base64
import html
import io

import numpy as np
from matplotlib.figure import Figure

from vemstokes.flow.results.flow import Flow
from vemstokes.mesh import Mesh
from vemstokes.plot._fields import field
from vemstokes.plot._meshes import mesh
from vemstokes.plot._streamlines import streamlines
from vemstokes.polynomials.field import Field

_MOST_CELLS = 50_000  # a larger picture would hold up the notebook unasked
_MOST_PARTS = 12


def to_html(shown: Mesh | Flow | Field) -> str:
    """Return HTML that needs no other file."""
    parts = [_picture(shown), f"<pre>{html.escape(repr(shown))}</pre>"]
    return "".join([*parts, _boundary_table(shown) if isinstance(shown, Flow) else ""])


def _picture(shown: Mesh | Flow | Field) -> str:
    cells = shown if isinstance(shown, Mesh) else shown.mesh
    if cells.num_cells > _MOST_CELLS:
        return f"<p>Over {_MOST_CELLS:,} cells are drawn only by <code>vs.plot</code>.</p>"
    width, height = np.ptp(cells.bounds, axis=0)
    # Unlike a figure of pyplot's, this one is not shown a second time at the end of the cell.
    figure = Figure((7, np.clip(5.5 * height / width + 0.8, 2, 4.2)), layout="compressed")
    if isinstance(shown, Mesh):
        mesh(shown, ax=figure.add_subplot())
    elif isinstance(shown, Flow):
        streamlines(shown, ax=figure.add_subplot(), levels=None)
    else:
        field(shown, ax=figure.add_subplot())
    figure.savefig(png := io.BytesIO(), format="png", dpi=100, bbox_inches="tight")
    source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
    return f'<img alt="{type(shown).__name__}" src="{source}">'


def _boundary_table(flow: Flow) -> str:
    """Return the flux, mean pressure and force of the named parts of the boundary."""
    rim = np.setdiff1d(flow.mesh.boundary_edges, flow.mesh.axis_edges)
    names = [group.name for group in flow.mesh.edge_groups if np.isin(group.members, rim).all()]
    if not names:
        return ""
    rows = [_row("th", "boundary", "flux out", "mean pressure", "force x", "force y")]
    for name in names[:_MOST_PARTS]:
        values = flow.flux(name), flow.mean_pressure(name), *flow.force(name)
        rows.append(_row("td", name, *(f"{value + 0.0:.6g}" for value in values)))
    if len(names) > _MOST_PARTS:
        rows.append(_row("td", f"and {len(names) - _MOST_PARTS} more"))
    return f"<table>{''.join(rows)}</table>"


def _row(tag: str, *texts: str) -> str:
    return "<tr>" + "".join(f"<{tag}>{html.escape(text)}</{tag}>" for text in texts) + "</tr>"
