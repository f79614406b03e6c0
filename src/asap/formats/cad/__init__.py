"""CAD files and folders of meshes, read as an `Assembly`."""

from asap.formats.cad.reader import read_assembly

__all__ = ["read_assembly"]
