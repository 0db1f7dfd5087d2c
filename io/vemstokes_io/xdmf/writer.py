"""Put a grid's arrays into an HDF5 file, and describe them in XDMF."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from vemstokes._files import atomic_path
from vemstokes.errors import VemStokesError
from vemstokes.io.checkpoint import is_checkpoint
from vemstokes.io.grid import LAGRANGE_TRIANGLE, LINE, POLY_LINE, QUAD, TRIANGLE, Grid
from vemstokes_io.common.xml import node, write_xml
from vemstokes_io.grids.arrays import narrowed

_UNIFORM = {
    (LINE, 2): "Polyline",
    (TRIANGLE, 3): "Triangle",
    (QUAD, 4): "Quadrilateral",
    (LAGRANGE_TRIANGLE, 3): "Triangle",
    (LAGRANGE_TRIANGLE, 6): "Triangle_6",
}
_MIXED_CODES = {LINE: 2, POLY_LINE: 2, TRIANGLE: 4, QUAD: 5}
_MIXED_POLYGON = 3
_NUMBER_TYPES = {"f": "Float", "i": "Int", "u": "UInt"}
_ATTRIBUTE_TYPES = {1: "Scalar", 3: "Vector", 9: "Tensor"}

MESH, RESULTS = "vemstokes mesh", "vemstokes results"


@dataclass(frozen=True)
class Store:
    """An open HDF5 file, and the name by which the XDMF file knows it."""

    file: Any
    name: str

    def item(self, key: str, values: NDArray[Any]) -> Element:
        """Store an array, and return the <DataItem> that points to it."""
        self.file.create_dataset(key, data=values)
        item = node(
            "DataItem",
            Dimensions=" ".join(map(str, values.shape)),
            NumberType="UChar" if values.dtype == np.uint8 else _NUMBER_TYPES[values.dtype.kind],
            Precision=values.dtype.itemsize,
            Format="HDF",
        )
        item.text = f"{self.name}:/{key}"
        return item

    def grid(self, name: str, grid: Grid, geometry: Element) -> Element:
        """Store the cells and the data, and return the <Grid> that has them on these points."""
        parts = [self.topology(name, grid), geometry, *self.attributes(name, grid)]
        return node("Grid", *parts, Name=name, GridType="Uniform")

    def geometry(self, group: str, grid: Grid) -> Element:
        """Store the points."""
        return node("Geometry", self.item(f"{group}/points", grid.points[:, :2]), GeometryType="XY")

    def topology(self, group: str, grid: Grid) -> Element:
        """Store the cells, as a table if they are all alike."""
        sizes, count = np.diff(grid.offsets), len(grid.cell_types)
        kind = _UNIFORM.get((int(grid.cell_types[0]), int(sizes[0])))
        if kind and (sizes == sizes[0]).all():
            item = self.item(f"{group}/cells", grid.connectivity.reshape(count, -1))
            return node(
                "Topology",
                item,
                TopologyType=kind,
                NumberOfElements=count,
                NodesPerElement=sizes[0],
            )
        is_kind = [grid.cell_types == each for each in _MIXED_CODES]
        codes = np.select(is_kind, list(_MIXED_CODES.values()), _MIXED_POLYGON)
        # Only polylines and polygons state their size.
        stated = np.column_stack([np.ones(count, np.bool_), codes <= _MIXED_POLYGON])
        heads = np.column_stack([codes, sizes])[stated]
        mixed = np.insert(
            grid.connectivity, np.repeat(grid.offsets[:-1], stated.sum(axis=1)), heads
        )
        item = self.item(f"{group}/cells", mixed)
        return node("Topology", item, TopologyType="Mixed", NumberOfElements=count)

    def attributes(self, group: str, grid: Grid) -> Iterator[Element]:
        """Store the data, and yield the elements for it and for the names of the tags."""
        for label, tags in grid.field_data.items():
            yield information(label, " ".join(map(str, tags.tolist())))
        for centre, data in (("Node", grid.point_data), ("Cell", grid.cell_data)):
            for index, (name, values) in enumerate(data.items()):
                # A name may hold any character, so only a plain one also names the dataset.
                key = name if name.isascii() and name.isidentifier() else str(index)
                kind = _ATTRIBUTE_TYPES.get(values[0].size, "Matrix")
                # Only as 1 x n matrices do other rows come out alike in all of VTK's readers.
                stored = narrowed(values[:, None] if kind == "Matrix" else values)
                item = self.item(f"{group}/{centre.lower()}_data/{key}", stored)
                yield node("Attribute", item, Name=name, AttributeType=kind, Center=centre)


def information(name: str, value: str, *children: Element) -> Element:
    """Return an <Information> element."""
    element = node("Information", *children, Name=name, Value=value)
    element.text = "<main/>"  # meshio refuses the file unless this holds XML
    return element


@contextmanager
def new_store(folder: Path, name: str) -> Iterator[Store]:
    """Yield an HDF5 file, which appears in `folder` if the block succeeds."""
    import h5py

    if is_checkpoint(folder / name):
        raise VemStokesError(
            f"Cannot write {folder / name}, the data of an XDMF file: a checkpoint has that name. "
            "Choose another name."
        )
    with atomic_path(folder / name) as scratch, h5py.File(scratch, "w") as file:
        yield Store(file, name)


def write_domain(path: Path, grids: list[bytes], name: str = RESULTS) -> None:
    """Write the XDMF file that holds these <Grid> elements."""
    head = f'<Xdmf Version="3.0">\n  <Domain Name="{name}">\n'
    write_xml(path, [head.encode(), *grids, b"  </Domain>\n</Xdmf>\n"])


def domain_name(root: Element) -> str:
    """Return `MESH` or `RESULTS` if `write_domain` wrote this document, and else nothing."""
    names = (domain.get("Name") for domain in root.iterfind("Domain"))
    return next((name for name in names if name in (MESH, RESULTS)), "")
