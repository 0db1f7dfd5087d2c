"""A time series in XDMF, with an HDF5 file for each write, so that none is ever reopened."""

import hashlib
from dataclasses import dataclass
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from vemstokes._files import check_writable
from vemstokes.errors import MeshError
from vemstokes.io.grid import Grid, same_time
from vemstokes.io.paths import data_name
from vemstokes_io.common.xml import node, parse_xml, to_bytes
from vemstokes_io.grids.series import StepFolder, cannot_continue, check_nothing_lost, stored_time
from vemstokes_io.xdmf.writer import MESH, domain_name, new_store, write_domain


@dataclass(frozen=True)
class _Step:
    """A step's <Grid>, with its text and the files that it points to."""

    element: Element
    text: bytes
    files: frozenset[str]

    @staticmethod
    def of(element: Element) -> "_Step":
        files = ((item.text or "").rpartition(":")[0] for item in element.iter("DataItem"))
        return _Step(element, to_bytes(element, 3), frozenset(files))

    @property
    def digest(self) -> str:
        return self.element.findall("Information[@Name='geometry']")[0].attrib["Value"]


class XdmfSeries:
    """A temporal collection. Steps on the same grid share one copy of its points and cells."""

    def __init__(self, path: Path, append: bool) -> None:
        self._path, self._folder = path, StepFolder(path, ".h5")
        check_writable(path.with_name(data_name(path)))
        self._steps = _stored_steps(path) if append and path.exists() else {}
        self._shapes = {step.digest: _shape(step.element) for step in self._steps.values()}

    def write(self, grid: Grid) -> None:
        """Add the step at `grid.time`. A step of that time and grid keeps its other arrays."""
        time, digest = stored_time(self._steps, grid.time), _digest(grid)
        kept = self._kept_attributes(time, digest, grid)
        # The file beside the index may be replaced only while no index points to it.
        is_first = not self._steps
        if is_first and self._path.exists():
            self._write_index()
        name = data_name(self._path) if is_first else self._folder.new_file()
        with new_store(self._path.parent, name) as store:
            shape = self._shapes.get(digest) or [
                store.topology("mesh", grid),
                store.geometry("mesh", grid),
            ]
            added = list(store.attributes("mesh", grid))
        self._shapes[digest] = shape
        labels = node("Time", Value=time), node("Information", Name="geometry", Value=digest)
        parts = [*labels, *shape, *kept, *added]
        self._steps[time] = _Step.of(node("Grid", *parts, Name="mesh", GridType="Uniform"))
        self._write_index()

    def discard_after(self, time: float) -> None:
        """Remove the steps that are later than `time`."""
        kept = {t: step for t, step in self._steps.items() if t < time or same_time(t, time)}
        if len(kept) < len(self._steps):
            self._steps = kept
            self._write_index()

    def _kept_attributes(self, time: float, digest: str, grid: Grid) -> list[Element]:
        if time not in self._steps:
            return []
        new = {"Node": grid.point_data, "Cell": grid.cell_data}
        old = self._steps[time].element.findall("Attribute")
        kept = [each for each in old if each.attrib["Name"] not in new[each.attrib["Center"]]]
        if self._steps[time].digest == digest:
            return kept
        lost = (each.attrib["Name"] for each in kept if each.attrib["Center"] == "Node")
        check_nothing_lost(self._path, time, lost)
        return []

    def _write_index(self) -> None:
        head = b'    <Grid Name="series" GridType="Collection" CollectionType="Temporal">\n'
        steps = [self._steps[time].text for time in sorted(self._steps)]
        write_domain(self._path, [head, *steps, b"    </Grid>\n"])
        used = {name for step in self._steps.values() for name in step.files}
        self._shapes = {d: s for d, s in self._shapes.items() if _file_of(s) in used}
        self._folder.keep_only(used)


def _stored_steps(path: Path) -> dict[float, _Step]:
    try:
        root = parse_xml(path.read_bytes(), "Xdmf")
    except MeshError as error:
        raise cannot_continue(path, error) from error
    if not domain_name(root):
        raise cannot_continue(path, "Another program wrote it.")
    if domain_name(root) == MESH:
        return {}
    if root.find("Domain/Grid[@CollectionType='Temporal']") is None:
        raise cannot_continue(path, "It holds a single result, not a series.")
    try:
        steps = {
            float(grid.findall("Time")[0].attrib["Value"]): _Step.of(grid)
            for grid in root.iterfind("Domain/Grid/Grid")
        }
        if not all(step.digest and len(_shape(step.element)) == 2 for step in steps.values()):
            raise ValueError
    except (LookupError, ValueError) as error:
        raise cannot_continue(path, "A step in it is damaged.") from error
    return steps


def _shape(grid: Element) -> list[Element]:
    return [each for each in grid if each.tag in ("Topology", "Geometry")]


def _file_of(shape: list[Element]) -> str:
    return shape[0].findtext("DataItem", "").rpartition(":")[0]


def _digest(grid: Grid) -> str:
    digest = hashlib.sha256()
    for values in (grid.points, grid.offsets, grid.connectivity):
        digest.update(np.ascontiguousarray(values).data)
    return digest.hexdigest()[:20]
