"""The elements of an XDMF file: its references, and the arrays of its data items."""

import math
import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np

from ...base.arrays import Floats
from ...base.hdf5 import load_h5py
from ..containers import hdf5_sources, pointed_at, require_room
from .cells import damaged, unsupported

AS_VTU = "Open it in ParaView, and save it as a .vtu"
DEEPEST = 8  # the longest chain of references that is followed
_KINDS = {"float": "f", "int": "i", "uint": "u", "char": "i", "uchar": "u", "short": "i"}
_KINDS |= {"ushort": "u"}


def option(element: Element, *keys: str, default: str = "") -> str:
    """Return in lower case the first of these attributes. XDMF 2 and 3 have different names."""
    return next((element.attrib[key] for key in keys if key in element.attrib), default).lower()


class Document:
    def __init__(self, path: Path) -> None:
        self.path, self.notes = path, list[str]()
        self.top = Element("top")  # the parent from which an absolute XPath starts
        self.top.append(ElementTree.parse(path).getroot())
        self._arrays: dict[Element, Floats] = {}

    def children(self, parent: Element, tag: str) -> list[Element]:
        """Return the children of this tag, with what they include or refer to in their place."""
        found = []
        for child in parent:
            if not child.tag.endswith("}include"):
                found.append(child)
            elif child.get("href"):
                raise unsupported("XML that is included from another file", AS_VTU)
            else:
                pointer = child.get("xpointer", "")
                found += self._select(pointer.removeprefix("xpointer(").removesuffix(")"))
        return [self._target(x) for x in found if x.tag == tag]

    def array(self, item: Element) -> Floats:
        if item not in self._arrays:
            self._arrays[item] = self._read(item)
        return self._arrays[item]

    def _target(self, element: Element) -> Element:
        for _ in range(DEEPEST):
            if not (reference := element.get("Reference")):
                return element
            element = self._select((element.text or "") if reference == "XML" else reference)[0]
        raise damaged("its references go round in a circle")

    def _select(self, xpath: str) -> list[Element]:
        # ElementTree lacks the test `self::`, with which FEniCS and meshio select two tags at once.
        tags = re.findall(r"self::(\w+)", xpath)
        plain = re.sub(r"\[self::[^]]*\]", "", xpath.strip())
        try:
            found = self.top.findall(f".{plain}") if plain.startswith("/") else None
        except SyntaxError:
            found = None
        if found is None:
            raise unsupported(f"the reference {xpath.strip()[:80]!r}", AS_VTU)
        if tags:
            found = [x for x in found if x.tag in tags]
        if not found:
            raise damaged(f"the reference {xpath.strip()[:80]!r} leads nowhere")
        return found

    def _read(self, item: Element) -> Floats:
        if (kind := option(item, "ItemType", "Type", default="uniform")) != "uniform":
            raise unsupported(f"a data item of the type {kind}", AS_VTU)
        shape = list(map(int, item.get("Dimensions", "").split()))
        require_room(shape, np.int64, str(self.path))
        form, text = option(item, "Format", default="xml"), (item.text or "").strip()
        if form == "hdf":
            name, _, inner = text.rpartition(":")
            with load_h5py().File(self._file(name), "r") as store:
                require_room(store[inner].shape, np.int64, name)
                self.notes += hdf5_sources(store[inner], self.path)
                return np.asarray(store[inner][()])
        number = option(item, "NumberType", "DataType", default="float")
        if form not in ("xml", "binary") or number not in _KINDS:
            raise unsupported(f"a data item of {number} in the format {form}", AS_VTU)
        if form == "xml":
            values = np.array(text.split(), float if number == "float" else np.int64)
        elif option(item, "Compression", default="raw") != "raw":
            raise unsupported("compressed binary data", AS_VTU)
        else:
            order = {"big": ">", "little": "<"}.get(option(item, "Endian"), "=")
            size = 1 if "char" in number else 2 if "short" in number else item.get("Precision", 4)
            dtype, start = np.dtype(f"{order}{_KINDS[number]}{size}"), int(item.get("Seek", 0))
            values = np.fromfile(self._file(text), dtype, math.prod(shape), offset=start)
        if shape and values.size != math.prod(shape):
            raise damaged(f"a data item declares the shape {tuple(shape)}, and holds {values.size}")
        return values.reshape(shape or -1)

    def _file(self, name: str) -> Path:
        file, outside = pointed_at(name, self.path)
        self.notes += outside
        return file
