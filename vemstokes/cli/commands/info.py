"""`vemstokes info`."""

from argparse import Namespace
from contextlib import suppress
from typing import Any

import numpy as np

from vemstokes._arrays import Ints
from vemstokes.cli import text
from vemstokes.cli.pictures import check_picture, save_picture
from vemstokes.cli.run.measures import flow_facts, hole_names, mesh_counts, num_holes
from vemstokes.cli.sources import given_flow, given_mesh
from vemstokes.errors import VemStokesError
from vemstokes.mesh import Mesh
from vemstokes.mesh.selection import SIDES
from vemstokes.mesh.wording import counted


def run(arguments: Namespace) -> dict[str, Any]:
    """Return the facts of a mesh, and of a checkpoint's flow."""
    if arguments.picture:
        check_picture(arguments.picture)
    flow = given_flow(arguments)
    mesh = flow.mesh if flow else given_mesh(arguments)
    if arguments.picture:
        save_picture(arguments.picture, "mesh", mesh)
    flat = mesh.unrolled  # in which each periodic side has its own place
    return {
        "mesh": mesh_counts(mesh),
        "bounds": mesh.bounds.tolist(),
        "components": mesh.num_components,
        "holes": num_holes(mesh),
        "boundaries": [_part(flat, g.name, g.number, g.members) for g in flat.edge_groups],
        "built_in": _built_in_parts(flat),
        "regions": [
            {
                "name": group.name,
                "number": group.number,
                "cells": len(group.members),
                "area": float(mesh.cell_areas[group.members].sum()),
            }
            for group in mesh.cell_groups
        ],
        "point_data": list(mesh.point_data),
        "cell_data": list(mesh.cell_data),
        "quality": _quality(mesh),
        **({"flow": flow_facts(flow)} if flow else {}),
        "files": [str(arguments.picture)] if arguments.picture else [],
    }


def describe(result: dict[str, Any]) -> str:
    """Return the facts as lines and tables."""
    quality, (low, high) = result["quality"], result["bounds"]
    shape = f"{counted(result['components'], 'component')}, {counted(result['holes'], 'hole')}"
    rows = text.mesh_rows(result["mesh"])
    rows += [] if result["mesh"]["repairs"] else [("repairs", "none")]
    rows.append(("domain", f"{text.point(low)} to {text.point(high)}, {shape}"))
    for key in ("point_data", "cell_data"):
        rows += [(key.replace("_", " "), ", ".join(result[key]))] if result[key] else []
    fewest, most = quality["vertices"]
    sizes = f"{fewest} to {most}" if fewest < most else most
    shapes = f"{quality['non_convex']:,} non-convex, {quality['not_star_shaped']:,} not star-shaped"
    rows.append(("quality", f"cells of {sizes} vertices; {shapes}"))
    for key, label in (("edge_ratio", "shortest edge"), ("ball_ratio", "inner ball's radius")):
        spread = f"least {quality[key]['least']:.3g}, median {quality[key]['median']:.3g}"
        rows.append(("quality", f"{label} / diameter: {spread}"))
    lines = text.facts(rows + (text.flow_rows(result["flow"]) if "flow" in result else []))
    for key, title in (("boundaries", "boundary"), ("built_in", "built-in name")):
        header = [title, "number", "edges", "length", "from", "to"]
        lines += text.table(header, [_part_row(part) for part in result[key]])
    regions = [list(region.values()) for region in result["regions"]]
    lines += text.table(["region", "number", "cells", "area"], regions)
    worst = [
        [str(c["cell"]), text.point(c["x"]), f"{c['edge_ratio']:.3g}", f"{c['ball_ratio']:.3g}"]
        for c in quality["worst"]
    ]
    lines += text.table(["worst cell", "at", "edge ratio", "ball ratio"], worst)
    return "\n".join([*lines, "", *text.facts(text.file_rows(result["files"]))]).rstrip()


def _part(mesh: Mesh, name: str, number: int | None, edges: Ints) -> dict[str, Any]:
    ends = mesh.points[mesh.edges[edges].ravel()]
    return {
        "name": name,
        "number": number,
        "edges": len(edges),
        "interior_edges": int(np.count_nonzero(mesh.edge_cells[edges, 1] >= 0)),
        "length": float(mesh.edge_lengths[edges].sum()),
        "bounds": [ends.min(axis=0).tolist(), ends.max(axis=0).tolist()] if len(edges) else None,
    }


def _part_row(part: dict[str, Any]) -> list[Any]:
    name = part["name"] + (" (interior)" if part["interior_edges"] else "")
    corners = ["", ""]
    if part["bounds"]:  # scatter round zero would only distract
        bounds = np.array(part["bounds"])
        corners = [text.point(x) for x in bounds * (np.abs(bounds) > 1e-7 * part["length"])]
    return [name, part["number"], part["edges"], part["length"], *corners]


def _built_in_parts(mesh: Mesh) -> list[dict[str, Any]]:
    """Return the parts that can be selected though the mesh has no name for them."""
    named = {np.sort(group.members).tobytes() for group in mesh.edge_groups}
    parts = []
    for name in dict.fromkeys([*SIDES, "outer", "holes", *hole_names(mesh), "unnamed"]):
        with suppress(VemStokesError):  # no edge is in that part
            edges = mesh.select_edges(name)
            parts += [] if edges.tobytes() in named else [_part(mesh, name, None, edges)]
    return parts


def _quality(mesh: Mesh) -> dict[str, Any]:
    quality = mesh.quality()
    ratios = {"edge_ratio": quality.edge_ratio, "ball_ratio": quality.ball_ratio}
    return {
        "vertices": [int(quality.num_vertices.min()), int(quality.num_vertices.max())],
        "non_convex": int(np.count_nonzero(~quality.is_convex)),
        "not_star_shaped": int(np.count_nonzero(quality.ball_ratio == 0)),
        **{k: {"least": float(r.min()), "median": float(np.median(r))} for k, r in ratios.items()},
        "worst": [
            {"cell": cell, "x": mesh.cell_centroids[cell].tolist()}
            | {key: float(ratio[cell]) for key, ratio in ratios.items()}
            for cell in quality.worst_cells().tolist()
        ],
    }
