"""How far each pixel of an image lies on the fluid's side of a threshold."""

from pathlib import Path
from typing import Any

import numpy as np

from vemstokes._arrays import Floats
from vemstokes._numbers import as_number
from vemstokes.errors import MeshError

_MOST_LABELS = 8  # an image with no more values has no shades at its edges
_FORMATS = ("PNG", "TIFF", "BMP", "JPEG")


def grey_values(path: Path, page: Any) -> Floats:
    """Return the image as a viewer shows it on white, with its bottom row first."""
    from PIL import Image, ImageOps, UnidentifiedImageError

    try:
        opened = Image.open(path, formats=_FORMATS)
    except UnidentifiedImageError as error:
        raise MeshError(f"This is no image in one of the formats {', '.join(_FORMATS)}.") from error
    with opened:
        pages = getattr(opened, "n_frames", 1)
        if (page is not None or pages > 1) and (type(page) is not int or not 0 <= page < pages):
            raise MeshError(f"Choose one image of this file, with page= from 0 to {pages - 1}.")
        opened.seek(page or 0)
        image: Any = ImageOps.exif_transpose(opened)
        if not image.mode.startswith(("I", "F")):
            white = Image.new("RGBA", image.size, "white")
            image = Image.alpha_composite(white, image.convert("RGBA")).convert("L")
        values = np.asarray(image, dtype=np.float64)[::-1]
    if not np.isfinite(values).all():
        raise MeshError("The image has pixels that are NaN or infinite.")
    return values


def wetness(values: Floats, threshold: Any, invert: bool) -> tuple[Floats, float | None]:
    """Return about 1 in the fluid and -1 in the solid, and the threshold if there are shades."""
    shades = np.unique(values)
    if len(shades) == 1:
        raise MeshError(f"The image is blank: each pixel is {shades[0]:g}.")
    has_shades = len(shades) > _MOST_LABELS
    if threshold is not None:
        level = as_number(threshold, "threshold")
        if not shades[0] <= level < shades[-1] or (has_shades and 0 < level < 1 <= shades[1]):
            raise MeshError(
                f"threshold={level:g} is no grey value between those of the solid and the fluid. "
                f"This image's run from {shades[0]:g} to {shades[-1]:g}."
            )
    elif len(shades) > 2 and not has_shades:
        listed = ", ".join(f"{shade:g}" for shade in shades)
        raise MeshError(
            f"The image has the grey values {listed}. Give threshold=, above which they are fluid."
        )
    else:
        level = (shades[0] + shades[-1]) / 2
        for _ in range(8 * has_shades):
            level = (np.median(values[values <= level]) + np.median(values[values > level])) / 2
    is_light, sign = values > level, -1.0 if invert else 1.0
    if not has_shades:
        return np.where(is_light, sign, -sign), None
    contrast = (np.median(values[is_light]) - np.median(values[~is_light])) / 2
    # No contour may pass right through a pixel's centre, where it could touch another.
    sizes = np.maximum(np.abs(values - level) / contrast, 0.02)
    return sizes * np.where(is_light, sign, -sign), float(level)
