"""VTK's XML formats: unstructured grids (.vtu) and time series of them (.pvd).

Written here because meshio has neither polylines nor .pvd, pyevtk does not compress (18 MB against
8 MB for 160,000 nodes), and VTK's own wheel takes 570 MB.
"""

import base64
import zlib
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from stokesweep._files import write_bytes

VERTEX, POLY_LINE, TRIANGLE, TETRAHEDRON = 1, 4, 5, 10
_BLOCK = 2**20  # bytes that are compressed together


def write_grid(
    path: Path,
    points: np.ndarray,
    cell_type: int,
    connectivity: np.ndarray,
    ends: np.ndarray,
    point_data: Mapping[str, np.ndarray],
    cell_data: Mapping[str, np.ndarray],
) -> Path:
    """Cell k has the points `connectivity[ends[k - 1] : ends[k]]`."""
    root = _root("UnstructuredGrid")
    root.attrib |= {"header_type": "UInt64", "compressor": "vtkZLibDataCompressor"}
    counts = {"NumberOfPoints": str(len(points)), "NumberOfCells": str(len(ends))}
    piece = SubElement(root[0], "Piece", counts)
    types = np.full(len(ends), cell_type, np.uint8)
    for tag, arrays in (
        ("Points", {"position": points}),
        ("Cells", {"connectivity": connectivity, "offsets": ends, "types": types}),
        ("PointData", point_data),
        ("CellData", cell_data),
    ):
        section = SubElement(piece, tag)
        section.extend([_array(name, values) for name, values in arrays.items()])
    return _write(path, root)


def write_series(path: Path, files: Mapping[float, Path]) -> Path:
    root = _root("Collection")
    for time, file in files.items():
        name = file.relative_to(path.parent).as_posix()
        SubElement(root[0], "DataSet", timestep=repr(float(time)), file=name)
    return _write(path, root)


def _root(kind: str) -> Element:
    root = Element("VTKFile", type=kind, version="1.0", byte_order="LittleEndian")
    SubElement(root, kind)
    return root


def _array(name: str, values: np.ndarray) -> Element:
    # ParaView takes only three components for a vector, and nine for a tensor.
    values = np.pad(values, [(0, 0), *((0, max(3 - size, 0)) for size in values.shape[1:])])
    kind = {"f": "Float", "i": "Int", "u": "UInt"}[values.dtype.kind] + str(8 * values.itemsize)
    components = str(int(np.prod(values.shape[1:])))
    array = Element(
        "DataArray", type=kind, Name=name, NumberOfComponents=components, format="binary"
    )
    raw = values.astype(values.dtype.newbyteorder("<")).tobytes()
    blocks = [zlib.compress(raw[start : start + _BLOCK], 1) for start in range(0, len(raw), _BLOCK)]
    header = np.array([len(blocks), _BLOCK, len(raw) % _BLOCK, *map(len, blocks)], "<u8")
    array.text = (base64.b64encode(header.tobytes()) + base64.b64encode(b"".join(blocks))).decode()
    return array


def _write(path: Path, root: Element) -> Path:
    indent(root, " ")
    write_bytes(path, tostring(root, "utf-8", xml_declaration=True) + b"\n")
    return path
