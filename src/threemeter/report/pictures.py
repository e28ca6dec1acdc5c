"""Pictures as PNG, the one form that every format can hold."""

import io
from pathlib import Path
from typing import NamedTuple

import typst

from threemeter.errors import InputError

_BOX_MM = (55, 16)
_MOST_PIXELS = (1600, 600)
_SVG_PAGE = b"""#set page(width: auto, height: auto, margin: 0pt, fill: none)
#image(bytes(sys.inputs.svg), format: "svg", width: 6in)"""


class Logo(NamedTuple):
    png: bytes
    width_mm: float
    height_mm: float


def converted(svg: str, form: str = "png", system_fonts: bool = False) -> bytes:
    """A drawing as a PNG 1500 pixels wide, or as a PDF or SVG file."""
    if form == "svg":
        return svg.encode("utf-8")
    picture = typst.compile(
        _SVG_PAGE,
        format="pdf" if form == "pdf" else "png",
        ppi=250,
        sys_inputs={"svg": svg},
        ignore_system_fonts=not system_fonts,
    )
    return picture[0] if isinstance(picture, list) else picture


def load_logo(path: Path | None) -> Logo | None:
    if path is None:
        return None
    from PIL import Image, ImageOps

    png = io.BytesIO()
    try:
        content = path.read_bytes()
        if path.suffix.lower() == ".svg":
            content = converted(content.decode("utf-8-sig"), system_fonts=True)
        with Image.open(io.BytesIO(content), formats=("PNG", "JPEG", "GIF", "BMP", "TIFF")) as file:
            image = ImageOps.exif_transpose(file).convert("RGBA")
        image.thumbnail(_MOST_PIXELS)
        image.save(png, "PNG", icc_profile=None)
    except (OSError, ValueError, SyntaxError, RuntimeError, Image.DecompressionBombError) as error:
        raise InputError(
            f"The logo {path} cannot be read as a picture.",
            "Save it as PNG, JPEG or SVG, or take `logo` out of the lab's settings.",
        ) from error
    scale = min(_BOX_MM[0] / image.width, _BOX_MM[1] / image.height)
    return Logo(png.getvalue(), image.width * scale, image.height * scale)
