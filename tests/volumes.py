"""One volume, saved in each format by that format's own library.

A writer takes a path and an array [page, row, column]. Those of a format with axes of its own put
the bottom row first.
"""

import gzip
import itertools
import zlib

import h5py
import mrcfile
import nibabel
import nrrd
import numpy as np
import pydicom
import scipy.io
import SimpleITK
import tifffile
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.vtkCommonDataModel import vtkImageData
from vtkmodules.vtkIOLegacy import vtkStructuredPointsWriter
from vtkmodules.vtkIOXML import vtkXMLImageDataWriter

SIZE = (0.5, 0.75, 2.0)


def slanted(shape=(12, 14, 17)):
    page, row, column = np.indices(shape)
    noise = np.random.default_rng(0).random(shape) < 0.1
    return (((page + 2 * row + 3 * column) // 7 % 2 == 0) ^ noise).astype("u1")


def up(a):
    return np.ascontiguousarray(a[:, ::-1])


def itk(compress=False, dtype="u1"):
    def write(path, a):
        image = SimpleITK.GetImageFromArray(up(a).astype(dtype))
        image.SetSpacing(SIZE)
        SimpleITK.WriteImage(image, str(path), compress)

    return write


def by_nibabel(path, a):
    nibabel.save(nibabel.Nifti1Image(up(a).T, np.diag([*SIZE, 1])), path)


def by_pynrrd(**header):
    return lambda path, a: nrrd.write(str(path), up(a).T, dict(header))


def mrc(order=(1, 2, 3), **options):
    def write(path, a):
        with mrcfile.new(path, **options) as file:
            file.set_data(np.ascontiguousarray(up(a).transpose([3 - x for x in order[::-1]]), "i1"))
            file.header.mapc, file.header.mapr, file.header.maps = order
            file.header.mx, file.header.my, file.header.mz = a.shape[::-1]
            file.voxel_size = SIZE

    return write


def vtk(on_cells, mode):
    def write(path, a):
        image = vtkImageData()
        image.SetDimensions(*np.add(a.shape[::-1], on_cells))
        image.SetSpacing(SIZE)
        array = numpy_to_vtk(up(a).ravel(), deep=True)
        array.SetName("labels")
        (image.GetCellData() if on_cells else image.GetPointData()).SetScalars(array)
        is_xml = path.suffix == ".vti"
        writer = vtkXMLImageDataWriter() if is_xml else vtkStructuredPointsWriter()
        getattr(writer, f"Set{'DataMode' if is_xml else 'FileType'}To{mode}")()
        writer.SetFileName(str(path))
        writer.SetInputData(image)
        writer.Write()

    return write


def dicom_slice(page, depth):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID = pydicom.uid.CTImageStorage
    dataset.SOPInstanceUID = pydicom.uid.generate_uid()
    dataset.set_pixel_data(page.astype("u2") + 1000, "MONOCHROME2", 16)
    dataset.RescaleSlope, dataset.RescaleIntercept = 1, -1000
    dataset.PixelSpacing, dataset.SliceThickness = [SIZE[1], SIZE[0]], 7
    dataset.ImageOrientationPatient, dataset.ImagePositionPatient = (
        [1, 0, 0, 0, 1, 0],
        [3, 4, depth],
    )
    return dataset


def dicom_folder(path, a):
    path.mkdir()
    names = np.random.default_rng(0).permutation(len(a))
    for number, page in enumerate(up(a)):
        dataset = dicom_slice(page, number * SIZE[2] - 9)
        dataset.save_as(path / f"IM{names[number]}", enforce_file_format=True)


def amira(encoding):
    def write(path, a):
        data = up(a).tobytes()
        if encoding == "HxByteRLE":
            runs = [(len(list(run)), value) for value, run in itertools.groupby(data)]
            data = b"".join(bytes([n if n > 1 else 129, value]) for n, value in runs)
        elif encoding:
            data = zlib.compress(data)
        box = " ".join(f"1 {1 + (n - 1) * h}" for n, h in zip(a.shape[::-1], SIZE, strict=True))
        header = (
            "# AmiraMesh BINARY-LITTLE-ENDIAN 2.1\n\ndefine Lattice {} {} {}\n\n".format(
                *a.shape[::-1]
            )
            + f'Parameters {{\n    BoundingBox {box},\n    CoordType "uniform"\n}}\n\n'
            + f"Lattice {{ byte Labels }} @1{f'({encoding},{len(data)})' * bool(encoding)}\n\n"
        )
        path.write_bytes(f"{header}# Data section follows\n@1\n".encode() + data + b"\n")

    return write


def matlab_73(path, a):
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in (("A", np.moveaxis(a, 0, -1).T), ("voxel", np.ones((3, 1)))):
            file[name] = values
            file[name].attrs["MATLAB_class"] = np.bytes_(
                values.dtype.name.replace("float64", "double")
            )
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\2IM")


def hdf5_xyz(path, a):
    with h5py.File(path, "w") as file:
        file["ms"] = a.T
        file["ms"].attrs.update(permute_order="xyz", element_size_um=SIZE[::-1])


def imagej(path, a):
    metadata = {"axes": "ZYX", "unit": "microns", "spacing": SIZE[2] * 1e4, "zunit": "\\u00C5"}
    tifffile.imwrite(path, a, imagej=True, resolution=np.reciprocal(SIZE[:2]), metadata=metadata)


def slices(**options):
    def write(path, a):
        path.mkdir()
        for number, page in enumerate(a):
            tifffile.imwrite(path / f"{number}.tif", page, **options)

    return write


OME = {"PhysicalSizeX": 0.5, "PhysicalSizeY": 0.75, "PhysicalSizeZ": 2e6, "PhysicalSizeZUnit": "pm"}
WITH_SIZE = {
    **{f"itk.{x}": itk() for x in ("mha", "mhd", "nrrd", "nii", "mrc", "vtk")},
    **{f"packed.{x}": itk(compress=True, dtype="i8") for x in ("mha", "mhd", "nhdr", "nii.gz")},
    "itk.dcm": itk(dtype="u2"),
    "a.nii.gz": by_nibabel,
    "spacings.nrrd": by_pynrrd(spacings=SIZE),
    "directions.nrrd": by_pynrrd(space="RAS", **{"space directions": np.diag(SIZE)}),
    "a.mrc": mrc(),
    "turned.map": mrc(order=(3, 1, 2)),
    "a.mrc.gz": mrc(compression="gzip"),
    "cells.vti": vtk(True, "Appended"),
    "points.vti": vtk(False, "Ascii"),
    "cells.vtk": vtk(True, "Binary"),
    "points.vtk": vtk(False, "ASCII"),
    "dicom": dicom_folder,
    **{f"{encoding or 'raw'}.am": amira(encoding) for encoding in ("", "HxByteRLE", "HxZip")},
    "xyz.h5": hdf5_xyz,
    "imagej.tif": imagej,
    "imagej": slices(imagej=True, resolution=(2, 4 / 3), metadata={"unit": "um", "spacing": 2}),
    "ome": slices(ome=True, metadata=OME),
}
WITHOUT_SIZE = {
    "5.mat": lambda p, a: scipy.io.savemat(p, {"A": np.moveaxis(a, 0, -1), "voxel": SIZE}),
    "7.mat": lambda p, a: scipy.io.savemat(
        p, {"A": np.moveaxis(a, 0, -1) > 0}, do_compression=True
    ),
    "7.3.mat": matlab_73,
    "a.npz": lambda p, a: np.savez_compressed(p, labels=a, size=SIZE),
    "a.raw.gz": lambda p, a: p.write_bytes(gzip.compress(a.tobytes())),
}
WRITERS = WITH_SIZE | WITHOUT_SIZE


def medium(name, folder, array):
    """The keys that read it back, once it is written."""
    WRITERS[name](folder / name, array)
    keys = {"path": str(folder / name), "phases": {0: 1, 1: 10}}
    if name in WITHOUT_SIZE:
        keys["pixel_size"] = SIZE
    return keys | ({"shape": array.shape[::-1]} if "raw.gz" in name else {})
