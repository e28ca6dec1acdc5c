"""Photographs of a test set-up, as a phone or a camera saves them."""

import io
from pathlib import Path
from typing import NamedTuple

from threemeter.errors import InputError
from threemeter.formats.text import read_bytes

MAX_PHOTO_BYTES = 20_000_000
#: A JPEG is decoded at a fraction of its size, so it may have more pixels than a PNG.
_MOST_PIXELS = {"PNG": 50_000_000, "JPEG": 220_000_000}
#: About 240 dots per inch across a page.
_LONGEST_SIDE_PX = 1600


class Picture(NamedTuple):
    jpeg: bytes
    width_px: int
    height_px: int


def read_photo(path: Path) -> Picture:
    """Return the picture upright, at a size for printing, and without the camera's GPS position."""
    from PIL import Image, ImageOps, JpegImagePlugin, PngImagePlugin

    if path.is_file() and (size := path.stat().st_size) > MAX_PHOTO_BYTES:
        raise _too_large(path, f"{size / 1e6:.1f} MB", f"{MAX_PHOTO_BYTES / 1e6:g} MB")
    content = read_bytes(path)
    is_png = content.startswith(b"\x89PNG")
    try:
        # Image.open would refuse the largest of phones' pictures, whatever size is decoded.
        reader = PngImagePlugin.PngImageFile if is_png else JpegImagePlugin.JpegImageFile
        with reader(io.BytesIO(content)) as file:
            pixels, most = file.width * file.height, _MOST_PIXELS["PNG" if is_png else "JPEG"]
            if pixels > most:
                raise _too_large(path, f"{pixels / 1e6:.0f} megapixels", f"{most / 1e6:g}")
            file.thumbnail((_LONGEST_SIDE_PX, _LONGEST_SIDE_PX))
            upright = ImageOps.exif_transpose(file).convert("RGBA")
    except InputError:
        raise
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(
            f"The photograph {path} is not a whole JPEG or PNG picture.",
            "Copy it again, or save it as JPEG. An iPhone's HEIC must be converted.",
        ) from error
    on_white, jpeg = Image.new("RGB", upright.size, "white"), io.BytesIO()
    on_white.paste(upright, mask=upright)
    on_white.save(jpeg, "JPEG", quality=85)
    return Picture(jpeg.getvalue(), *on_white.size)


def _too_large(path: Path, found: str, limit: str) -> InputError:
    cause = f"The photograph {path} has {found}, and the limit is {limit}."
    return InputError(cause, "Save a smaller copy.")
