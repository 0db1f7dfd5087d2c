"""Read a mesh from XDMF, with the tags that lie in it or beside it."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from vemstokes._files import remember_input
from vemstokes.errors import MeshError, suggest
from vemstokes.io.grid import Grid
from vemstokes.io.tags import FACET_TAGS
from vemstokes.mesh import Mesh
from vemstokes_io.common.building import NO_CELLS, NO_SURFACE
from vemstokes_io.common.xml import child_of
from vemstokes_io.grids.arrays import join_pieces
from vemstokes_io.grids.cells import dimensions_of
from vemstokes_io.grids.to_mesh import find_groups, grid_to_mesh
from vemstokes_io.xdmf.grids import attributes, first_step, to_grid
from vemstokes_io.xdmf.items import XdmfDocument
from vemstokes_io.xdmf.tags import Matcher, Tags, candidate_files
from vemstokes_io.xdmf.writer import domain_name


def read_xdmf(
    path: Path,
    name: str | None,
    array: str | None,
    tag_files: Sequence[Path] | None,
    **options: Any,
) -> Mesh:
    """Read the grid `name`, with tags from `array`; `xdmf.read` documents the arguments."""
    document = XdmfDocument(path)
    main, others = _main_grid(document, name)
    if not (dimensions_of(main) > 1).any():
        raise MeshError(
            f"{NO_CELLS} If this file holds the facet tags, read the mesh's file instead, with "
            f"tag_files={path.name!r}. {NO_SURFACE}"
        )
    tags, notes = Tags(files=document.files), []
    matcher = Matcher(main)
    for label, grid in others:
        try:
            matcher.add_tags(tags, grid, array)
        except MeshError as error:
            notes.append(f"Ignored the grid {label!r}. {error}")
    known = {name for grid in (main, *(grid for _, grid in others)) for name in grid.cell_data}
    for file in tag_files or ():
        known |= _add_named_file(tags, file, main, matcher, array)
    if array is not None and array not in known:
        raise MeshError(f"There is no cell data {array!r}. {suggest(array, sorted(known))}")
    if tag_files is None:
        notes += _add_neighbours(tags, document, main, matcher)
    for file in tags.files:
        remember_input(file)
    own_array = array if array in main.cell_data else None
    return grid_to_mesh(main, own_array, tags.cells, edge_groups=tags.edges, notes=notes, **options)


def _grids_of(document: XdmfDocument) -> list[tuple[str, list[Element]]]:
    """Return the name and the parts of each grid, with the edges that `write_mesh` tucks away."""
    domain = child_of(document.root, "Domain")
    return [
        (grid.get("Name", ""), parts)
        for parent in (domain, *domain.iterfind(f"Grid/Information[@Name='{FACET_TAGS}']"))
        for grid, parts in zip(parent.iterfind("Grid"), first_step(document, parent), strict=True)
    ]


def _main_grid(document: XdmfDocument, name: str | None) -> tuple[Grid, list[tuple[str, Grid]]]:
    """Return the mesh's grid, and the other grids with their names."""
    found = _grids_of(document)
    names = [label for label, _ in found]
    if name is not None and name not in names:
        raise MeshError(f"There is no grid {name!r}. {suggest(name, names)}")
    listed = sorted(found, key=lambda each: each[0] != name)
    grids: list[tuple[str, Grid]] = []
    bare: list[Element] = []
    for label, parts in listed:
        if parts[0].find("Topology") is None:  # it includes the mesh's
            bare += parts[:1]
        else:
            points = grids[0][1].points if grids else None
            grids.append((label, join_pieces([to_grid(document, each, points) for each in parts])))
    if not grids:
        raise MeshError("There are no 2-D cells: no <Grid> has a <Topology>.")
    index = next((i for i, (_, grid) in enumerate(grids) if (dimensions_of(grid) > 1).any()), 0)
    main = grids.pop(index)[1]
    for element in bare if not any((dimensions_of(g) > 1).any() for _, g in grids) else ():
        main = _with_attributes(document, element, main)
    return main, grids


def _with_attributes(document: XdmfDocument, element: Element, grid: Grid) -> Grid:
    point_data = attributes(document, element, "node", len(grid.points))
    cell_data = attributes(document, element, "cell", len(grid.cell_types))
    return replace(
        grid, point_data=point_data | grid.point_data, cell_data=cell_data | grid.cell_data
    )


def _tag_grids(document: XdmfDocument, main: Grid) -> list[Grid]:
    grids: list[Grid] = []
    for _, parts in _grids_of(document):
        for part in parts:
            if part.find("Topology") is not None:
                grids.append(to_grid(document, part, (grids[0] if grids else main).points))
    return grids


def _add_named_file(
    tags: Tags, file: Path, main: Grid, matcher: Matcher, array: str | None
) -> set[str]:
    """Add the tags of a file that the user named, and return the names of its arrays."""
    if not file.is_file():
        raise MeshError(f"The tag file {file} is missing.")
    before = len(tags.edges) + len(tags.cells)
    try:
        document = XdmfDocument(file)
        grids = _tag_grids(document, main)
        for grid in grids:
            matcher.add_tags(tags, grid, array)
    except MeshError as error:
        raise MeshError(f"In the tag file {file}: {error}") from error
    names = {name for grid in grids for name in grid.cell_data}
    if len(tags.edges) + len(tags.cells) == before:
        raise MeshError(
            f"Found no tags in {file}. Name their array with tags=; it has {sorted(names)}."
        )
    tags.files += document.files
    return names


def _add_neighbours(tags: Tags, document: XdmfDocument, main: Grid, matcher: Matcher) -> list[str]:
    """Add the missing kinds of tags from the one file beside the mesh that fits it."""
    path = document.files[0]
    notes: list[str] = []
    for kind in ("edges", "cells"):
        if getattr(tags, kind) or any(label.startswith(kind) for label in main.field_data):
            continue
        if kind == "edges" and find_groups(main, dimensions_of(main), kind, None, guess=True):
            continue
        kin, others = candidate_files(path, kind)
        found = _fitting(kin, kind, document, main, matcher, notes)
        if not found and not domain_name(document.root):
            found = _fitting(others, kind, document, main, matcher, [])
        names = ", ".join(each.files[0].name for each in found)
        if len(found) == 1:
            getattr(tags, kind).extend(getattr(found[0], kind))
            tags.files += found[0].files
            notes.append(f"Took the tags of the {kind} from {names}.")
        elif found:
            notes.append(f"Took no tags of {kind}, since {names} all fit. Choose with tag_files.")
    return notes


def _fitting(
    files: list[Path], kind: str, own: XdmfDocument, main: Grid, matcher: Matcher, notes: list[str]
) -> list[Tags]:
    found = []
    for file in files:
        try:
            document = XdmfDocument(file)
            # The boundary of one run's results is no input for the next.
            if domain_name(document.root) and file.stem != f"{own.files[0].stem}_boundary":
                continue
            tags = Tags(files=document.files)
            for grid in _tag_grids(document, main):
                matcher.add_tags(tags, grid, None)
        except (MeshError, OSError) as error:
            notes.append(f"Took no tags from {file.name}. {error}")
            continue
        if getattr(tags, kind):
            found.append(tags)
    return found
