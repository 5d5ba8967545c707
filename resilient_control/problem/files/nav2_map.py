"""Nav2's map files, a YAML file and an image, read as its `map_server` reads them."""

from __future__ import annotations

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from ...arrays import Array
from ...errors import InputError
from ..language.names import keyword
from ..limits import MOST_MAP_CELLS
from .fields import Field
from .loading import load_file
from .packed_map import OCCUPIED, UNKNOWN, check_cells, map_region, read_placement

_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG", "TIFF", "GIF")
"""Pillow's names. It would hand some others to outside programs."""
_IMAGE_SUFFIXES = (".pgm", ".png", ".bmp")


def load_map(path: Path) -> dict[str, Any]:
    """An entry for `regions`, with the cells in it."""
    if path.suffix.lower() in _IMAGE_SUFFIXES:
        raise InputError("is an image; name the map's YAML file", source=str(path))
    if path.exists() and not path.is_file():
        raise InputError("cannot be read: it is not a file", source=str(path))
    field = load_file(path)
    # Like map_server, this takes no notice of other keys. Other tools add their own.
    entries = {keyword(key): entry for key, entry in field.entries().items()}
    for key in _KEYS:
        if key not in entries:
            raise field.error(f"missing key `{key}`")
    resolution, (x, y, yaw) = read_placement(entries["resolution"], entries["origin"])
    mode = entries["mode"].choice(("trinary", "scale", "raw")) if "mode" in entries else "trinary"
    thresholds = (entries[key].number() for key in ("free_thresh", "occupied_thresh"))
    occupancy = _occupancies(mode, _is_negated(entries["negate"]), *thresholds)
    with entries["image"].blamed():
        shades, is_opaque = _read_image(path.parent / os.path.expanduser(entries["image"].text()))
    cells = occupancy[shades]
    if is_opaque is not None and mode != "raw":
        cells[~is_opaque] = UNKNOWN
    return map_region(cells[::-1], resolution, (x, y), yaw)


def _is_negated(field: Field) -> bool:
    try:
        return field.flag()
    except InputError:
        return field.integer(-(2**31)) != 0


def _occupancies(mode: str, is_negated: bool, free: float, occupied: float) -> Array:
    """Of each of the 256 shades. Single precision decides a tie as map_server does."""
    shades = np.arange(256)
    if mode == "raw":
        return np.where(shades <= OCCUPIED, shades, UNKNOWN).astype(np.int8)
    light = shades.astype(np.float32) / np.float32(255)
    shares = light if is_negated else np.float32(1) - light
    with np.errstate(all="ignore"):
        scaled = (shares - np.float32(free)) / np.float32(occupied - free) * np.float32(OCCUPIED)
        between = np.floor(scaled + 0.5) if mode == "scale" else UNKNOWN
        values = np.where(shares >= np.float32(occupied), OCCUPIED, between)
        return np.where(shares <= np.float32(free), 0, values).astype(np.int8)


def _read_image(path: Path) -> tuple[Array, Array | None]:
    """The shades, top row first; and which pixels are opaque, if any might not be."""
    from PIL import Image  # Slow to import, and only maps need it.

    try:
        if path.exists() and not path.is_file():
            raise OSError("it is not a file")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            with Image.open(path, formats=_FORMATS) as image:
                check_cells(*image.size)
                return _shades(image)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"{path} passes the limit of {MOST_MAP_CELLS:,} cells") from None
    except Image.UnidentifiedImageError:
        raise InputError(f"{path} is damaged, or is no PGM, PNG or BMP image") from None
    # Pillow's decoders raise all of these.
    except (OSError, ValueError, SyntaxError, EOFError) as error:
        cause = getattr(error, "strerror", None)
        state = f"cannot be read: {cause}" if cause else f"is damaged: {error}"
        raise InputError(f"{path} {state}") from None


def _shades(image: Any) -> tuple[Array, Array | None]:
    if image.mode.startswith("I"):
        # Pillow would clip 16 bits, and not scale them.
        deep, clear = np.asarray(image).astype(np.int32), image.info.get("transparency")
        shades = ((deep.clip(0, 65535) + 128) // 257).astype(np.uint8)
        return shades, None if clear is None else deep != clear
    if "A" in image.getbands() or "transparency" in image.info:
        image = image.convert("RGBA")
        return np.asarray(image.convert("L")), np.asarray(image.getchannel("A")) == 255
    return np.asarray(image.convert("L")), None
