"""Read arrays from HDF5 files, without trusting the sizes that they state."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from vemstokes.errors import MeshError
from vemstokes_io.common.rows import check_count

_LARGEST_RATIO = 1040  # of gzip, the strongest filter in common use


def numbers_in(group: Any, key: str) -> NDArray[Any]:
    """Return the array `key` of an open file or group."""
    import h5py

    name, dataset = Path(group.file.filename).name, group.get(key)
    if not isinstance(dataset, h5py.Dataset) or dataset.dtype.base.kind not in "biuf":
        raise MeshError(f"{name} has no array of numbers {key!r}.")
    stored = min(dataset.id.get_storage_size(), group.file.id.get_filesize())
    check_count(dataset.nbytes, stored * _LARGEST_RATIO, f"bytes in {name}:{dataset.name}")
    values = np.asarray(dataset[()])
    return values.astype(np.uint8 if values.dtype == bool else values.dtype.newbyteorder("="))
