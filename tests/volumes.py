"""One volume, saved in each format by that format's own library.

A writer takes a path, an array [page, row, column] and a voxel size. Those of a format with axes of
its own put the bottom row first. Amira's, Neper's and DREAM.3D's files follow their manuals.
"""

import gzip
import itertools
import json
import zlib

import h5py
import imagecodecs
import mrcfile
import nibabel
import nrrd
import numpy as np
import pydicom
import scipy.io
import SimpleITK
import tifffile
from vtkmodules import vtkCommonDataModel, vtkIOLegacy, vtkIOParallelXML, vtkIOXML
from vtkmodules.util.numpy_support import numpy_to_vtk
from vtkmodules.util.vtkAlgorithm import VTKPythonAlgorithmBase
from vtkmodules.vtkCommonCore import vtkPoints
from vtkmodules.vtkCommonExecutionModel import vtkStreamingDemandDrivenPipeline as Pipeline

SIZE = (0.5, 0.75, 2.0)


def slanted(shape=(12, 14, 17)):
    page, row, column = np.indices(shape)
    noise = np.random.default_rng(0).random(shape) < 0.1
    return (((page + 2 * row + 3 * column) // 7 % 2 == 0) ^ noise).astype("u1")


def words(numbers):
    return " ".join(map(str, np.ravel(numbers).tolist()))


def up(a):
    return np.ascontiguousarray(a[:, ::-1])


def itk(compress=False, dtype="u1"):
    def write(path, a, size=SIZE):
        image = SimpleITK.GetImageFromArray(up(a).astype(dtype))
        image.SetSpacing(size)
        SimpleITK.WriteImage(image, str(path), compress)

    return write


def by_nibabel(path, a, size=SIZE):
    nibabel.save(nibabel.Nifti1Image(up(a).T, np.diag([*size, 1])), path)


def by_pynrrd(header):
    return lambda path, a, size=SIZE: nrrd.write(str(path), up(a).T, header(size))


def nrrd_slices(is_listed):
    def write(path, a, size=SIZE):
        names = [f"page{number:02d}.raw" for number in range(len(a), 0, -1)]
        for name, page in zip(names, up(a), strict=True):
            page.tofile(path.with_name(name))
        files = "\n".join(["LIST", *names]) if is_listed else f"page%02d.raw {len(a)} 1 -1"
        path.write_text(
            f"NRRD0004\ntype: uchar\ndimension: 3\nsizes: {words(a.shape[::-1])}\n"
            f"spacings: {words(size)}\nencoding: raw\ndata file: {files}\n"
        )

    return write


def pnextract(path, a, size=SIZE):
    path.with_suffix(".raw.gz").write_bytes(gzip.compress(up(a).tobytes()))
    path.write_text(
        f"ObjectType =  Image\nNDims =       3\nElementType = MET_UCHAR\n\n"
        f"DimSize =    \t{words(a.shape[::-1])}\nElementSize = \t{words(size)}\n\n"
        f"ElementDataFile = {path.stem}.raw.gz\n"
    )


def mrc(order=(1, 2, 3), **options):
    def write(path, a, size=SIZE):
        with mrcfile.new(path, **options) as file:
            file.set_data(np.ascontiguousarray(up(a).transpose([3 - x for x in order[::-1]]), "i1"))
            file.header.mapc, file.header.mapr, file.header.maps = order
            file.header.mx, file.header.my, file.header.mz = a.shape[::-1]
            file.voxel_size = size

    return write


def vtk_grid(a, size=SIZE, kind="ImageData", on_cells=True):
    grid, counts = getattr(vtkCommonDataModel, f"vtk{kind}")(), np.add(a.shape[::-1], on_cells)
    grid.SetDimensions(*counts)
    lines = [3.0 + h * np.arange(n) for h, n in zip(size, counts, strict=True)]
    if kind == "ImageData":
        grid.SetSpacing(size)
    elif kind == "RectilinearGrid":
        for axis, at in zip("XYZ", lines, strict=True):
            getattr(grid, f"Set{axis}Coordinates")(numpy_to_vtk(at, deep=True))
    else:
        points = np.stack(np.meshgrid(*lines[::-1], indexing="ij")[::-1], axis=-1)
        grid.SetPoints(vtkPoints())
        grid.GetPoints().SetData(numpy_to_vtk(points.reshape(-1, 3), deep=True))
    array = numpy_to_vtk(up(a).ravel(), deep=True)
    array.SetName("labels")
    (grid.GetCellData() if on_cells else grid.GetPointData()).SetScalars(array)
    return grid


class Pieces(VTKPythonAlgorithmBase):
    """Gives a writer only the piece of an image that it asks for."""

    def __init__(self, image):
        super().__init__(nInputPorts=0, outputType="vtkImageData")
        self.image = image

    def RequestInformation(self, request, inputs, outputs):
        wanted = outputs.GetInformationObject(0)
        wanted.Set(Pipeline.WHOLE_EXTENT(), self.image.GetExtent(), 6)
        wanted.Set(self.CAN_PRODUCE_SUB_EXTENT(), 1)
        return 1

    def RequestData(self, request, inputs, outputs):
        piece = self.GetOutputData(outputs, 0)
        piece.DeepCopy(self.image)
        piece.Crop(outputs.GetInformationObject(0).Get(Pipeline.UPDATE_EXTENT()))
        return 1


def save_vtk(path, grid, mode="Binary", pieces=1):
    if path.suffix == ".vtk":
        writer = vtkIOLegacy.vtkDataSetWriter()
        getattr(writer, f"SetFileTypeTo{mode}")()
    else:
        is_parallel = path.suffix.startswith(".p")
        writer = getattr(
            vtkIOParallelXML if is_parallel else vtkIOXML,
            f"vtkXML{'P' * is_parallel}{grid.GetClassName()[3:]}Writer",
        )()
        getattr(writer, f"SetDataModeTo{mode}")()
        writer.SetNumberOfPieces(pieces)
        if is_parallel:
            writer.SetEndPiece(pieces - 1)
    writer.SetInputData(grid)
    if pieces > 1:
        source = Pieces(grid)
        writer.SetInputConnection(source.GetOutputPort())
    writer.SetFileName(str(path))
    writer.Write()


def vtk(on_cells, mode, kind="ImageData", pieces=1):
    def write(path, a, size=SIZE):
        save_vtk(path, vtk_grid(a, size, kind, on_cells), mode, pieces)

    return write


def vtkhdf(path, a, size=SIZE):
    with h5py.File(path, "w") as file:
        file["VTKHDF/CellData/labels"] = up(a)
        extent = np.column_stack([(0, 0, 0), a.shape[::-1]]).ravel()
        file["VTKHDF"].attrs.update(Version=(1, 0), Type=np.bytes_("ImageData"), WholeExtent=extent)
        file["VTKHDF"].attrs.update(Origin=(0.0,) * 3, Spacing=size, Direction=np.eye(3).ravel())


def dicom_slice(page, depth, size=SIZE):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID = pydicom.uid.CTImageStorage
    dataset.SOPInstanceUID = pydicom.uid.generate_uid()
    dataset.set_pixel_data(page.astype("u2") + 1000, "MONOCHROME2", 16)
    dataset.RescaleSlope, dataset.RescaleIntercept = 1, -1000
    dataset.PixelSpacing, dataset.SliceThickness = [size[1], size[0]], 7
    dataset.ImageOrientationPatient, dataset.ImagePositionPatient = (
        [1, 0, 0, 0, 1, 0],
        [3, 4, depth],
    )
    return dataset


def dicom_folder(syntax=None, encode=None):
    def write(path, a, size=SIZE):
        path.mkdir()
        names = np.random.default_rng(0).permutation(len(a))
        for number, page in enumerate(up(a)):
            dataset = dicom_slice(page, number * size[2] - 9, size)
            if syntax:
                compress(dataset, syntax, encode(dataset.pixel_array))
            dataset.save_as(path / f"IM{names[number]}", enforce_file_format=True)

    return write


def compress(dataset, syntax, frame):
    dataset.PixelData = pydicom.encaps.encapsulate([bytes(frame)])
    dataset.file_meta.TransferSyntaxUID = syntax


def amira(encoding):
    def write(path, a, size=SIZE):
        data = up(a).tobytes()
        if encoding == "HxByteRLE":
            runs = [(len(list(run)), value) for value, run in itertools.groupby(data)]
            data = b"".join(bytes([n if n > 1 else 129, value]) for n, value in runs)
        elif encoding:
            data = zlib.compress(data)
        box = " ".join(f"1 {1 + (n - 1) * h}" for n, h in zip(a.shape[::-1], size, strict=True))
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


def hdf5_xyz(path, a, size=SIZE):
    with h5py.File(path, "w") as file:
        file["ms"] = a.T
        file["ms"].attrs.update(permute_order="xyz", element_size_um=size[::-1])


def ilastik(path, a, size=SIZE):
    steps = zip("xyzc", (*size, 0), strict=True)
    tags = [{"key": x, "typeFlags": 2 - (x == "c"), "resolution": h} for x, h in steps]
    with h5py.File(path, "w") as file:
        file["exported_data"] = a.T[..., None]
        file["exported_data"].attrs["axistags"] = json.dumps({"axes": tags})


def hdf5_scales(path, a, size=SIZE):
    with h5py.File(path, "w") as file:
        file["labels"] = up(a).transpose(2, 0, 1)
        for dimension, axis, n in zip(
            file["labels"].dims, "xzy", file["labels"].shape, strict=True
        ):
            file[axis] = size["xyz".index(axis)] * np.arange(n)
            file[axis].make_scale(axis)
            dimension.attach_scale(file[axis])


def dream3d(is_nx, **features):
    """The features' arrays have a first row for the feature 0."""

    def write(path, a, size=SIZE):
        with h5py.File(path, "w") as file:
            group = file.create_group("DataStructure/Image" if is_nx else "DataContainers/Image")
            geometry = {
                "DIMENSIONS": a.shape[::-1],
                "ORIGIN": (0.0,) * 3,
                "SPACING": np.float32(size),
            }
            for key, value in geometry.items():
                if is_nx:
                    group.attrs[f"_{key}"] = value
                else:
                    group[f"_SIMPL_GEOMETRY/{key}"] = value
            group["CellData/FeatureIds"] = up(a)[..., None].astype("i4")
            group["CellData/Phases"] = np.ones((*a.shape, 1), "i4")
            group["CellData/IPFColor"] = np.zeros((*a.shape, 3), "u1")
            for name, values in features.items():
                group[f"Grain Data/{name}"] = np.float32(values)

    return write


def dream3d_xdmf(path, a, size=SIZE, **features):
    dream3d(False, **features)(path.with_suffix(".dream3d"), a, size)
    attributes = "".join(
        f'<Attribute Name="{name}" AttributeType="Scalar" Center="Cell">\n'
        f'<DataItem Format="HDF" Dimensions="{words(a.shape)} 1" NumberType="Int" Precision="4">\n'
        f"{path.stem}.dream3d:/DataContainers/Image/CellData/{name}\n</DataItem></Attribute>\n"
        for name in ("Phases", "FeatureIds")
    )
    path.write_text(
        '<?xml version="1.0"?>\n<!DOCTYPE Xdmf SYSTEM "Xdmf.dtd"[]>\n'
        '<Xdmf Version="2.2"><Domain><Grid Name="Image" GridType="Uniform">\n'
        f'<Topology TopologyType="3DCoRectMesh" Dimensions="{words(np.add(a.shape, 1))} "/>\n'
        '<Geometry Type="ORIGIN_DXDYDZ"><DataItem Format="XML" Dimensions="3">0 0 0</DataItem>\n'
        f'<DataItem Format="XML" Dimensions="3">{words(size[::-1])}</DataItem></Geometry>\n'
        f"{attributes}</Grid></Domain></Xdmf>\n"
    )


def rectilinear_xdmf(path, a, size=SIZE):
    up(a).astype(">u2").tofile(path.with_suffix(".bin"))
    lines = (h * np.arange(n) for h, n in zip(size, a.shape[::-1], strict=True))
    items = "".join(f'<DataItem Dimensions="{len(x)}">{words(x)}</DataItem>' for x in lines)
    path.write_text(
        f'<Xdmf><Domain><Grid><Topology TopologyType="3DRectMesh" Dimensions="{words(a.shape)}"/>'
        f'<Geometry GeometryType="VXVYVZ">{items}</Geometry><Attribute Name="labels">'
        f'<DataItem Format="Binary" Endian="Big" NumberType="UInt" Precision="2" '
        f'Dimensions="{a.size}">{path.stem}.bin</DataItem></Attribute></Grid></Domain></Xdmf>'
    )


def tesr(form="ascii", version="2.2", cells="", after=""):
    def write(path, a, size=SIZE):
        types = {"binary8": "u1", "binary16": "<u2", "binary32_big": ">i4"}
        data = words(up(a)).encode() if form == "ascii" else up(a).astype(types[form]).tobytes()
        first, second = (form, "") if version == "2.0" else ("", f"   {form}\n")
        header = (
            f"***tesr\n **format\n   {version} {first}\n **general\n   {a.ndim}\n"
            f"   {words(a.shape[::-1])}\n   {words(size[: a.ndim])}\n{cells} **data\n{second}"
        )
        path.write_bytes(header.encode() + data + f"\n{after}***end\n".encode())

    return write


def voxel_rows(a, size=SIZE):
    """The x, y, z and label of each voxel, in a random order."""
    centres = (np.indices(a.shape).reshape(3, -1)[::-1].T + 0.5) * size
    return np.random.default_rng(0).permutation(np.column_stack([centres, up(a).ravel()]))


def voxel_list(order=(0, 1, 2, 3), **options):
    return lambda path, a, size=SIZE: np.savetxt(
        path, voxel_rows(a, size)[:, order], "%g", **options
    )


def tiff_xyz(path, a, size=SIZE):
    metadata = {"axes": "XYZ", "spacing": size[2]}
    resolution = np.reciprocal(size[:2])
    tifffile.imwrite(path, a.T, photometric="minisblack", resolution=resolution, metadata=metadata)


def imagej(path, a, size=SIZE):
    metadata = {"axes": "ZYX", "unit": "microns", "spacing": size[2] * 1e4, "zunit": "\\u00C5"}
    tifffile.imwrite(path, a, imagej=True, resolution=np.reciprocal(size[:2]), metadata=metadata)


def slices(options=lambda size: {}):
    def write(path, a, size=SIZE):
        path.mkdir()
        for number, page in enumerate(a):
            tifffile.imwrite(path / f"{number}.tif", page, **options(size))

    return write


def for_imagej(size):
    metadata = {"unit": "um", "spacing": size[2]}
    return {"imagej": True, "resolution": np.reciprocal(size[:2]), "metadata": metadata}


def for_ome(size):
    metadata = {"PhysicalSizeX": size[0], "PhysicalSizeY": size[1], "PhysicalSizeZ": size[2] * 1e6}
    return {"ome": True, "metadata": metadata | {"PhysicalSizeZUnit": "pm"}}


WITH_SIZE = {
    **{f"itk.{x}": itk() for x in ("mha", "mhd", "nrrd", "nii", "mrc", "vtk", "h5")},
    **{f"packed.{x}": itk(compress=True, dtype="i8") for x in ("mha", "mhd", "nhdr", "nii.gz")},
    "itk.dcm": itk(dtype="u2"),
    "a.nii.gz": by_nibabel,
    "spacings.nrrd": by_pynrrd(lambda size: {"spacings": size}),
    "directions.nrrd": by_pynrrd(lambda size: {"space": "RAS", "space directions": np.diag(size)}),
    "list.nhdr": nrrd_slices(True),
    "pattern.nhdr": nrrd_slices(False),
    "a.mrc": mrc(),
    "turned.map": mrc(order=(3, 1, 2)),
    "a.mrc.gz": mrc(compression="gzip"),
    "cells.vti": vtk(True, "Appended"),
    "points.vti": vtk(False, "Ascii"),
    "cells.vtk": vtk(True, "Binary"),
    "points.vtk": vtk(False, "ASCII"),
    "cells.vtkhdf": vtkhdf,
    "dicom": dicom_folder(),
    "jpeg-ls": dicom_folder(pydicom.uid.JPEGLSLossless, imagecodecs.jpegls_encode),
    "lossless jpeg": dicom_folder(pydicom.uid.JPEGLosslessSV1, imagecodecs.ljpeg_encode),
    "6.dream3d": dream3d(False),
    "nx.dream3d": dream3d(True),
    "dream3d.xdmf": dream3d_xdmf,
    "rectilinear.xmf": rectilinear_xdmf,
    "ascii.tesr": tesr(),
    "binary16.tesr": tesr("binary16", "2.1"),
    "binary8.tesr": tesr("binary8", "2.0"),
    "ilastik.h5": ilastik,
    "scales.h5": hdf5_scales,
    "xyz.tif": tiff_xyz,
    **{f"{encoding or 'raw'}.am": amira(encoding) for encoding in ("", "HxByteRLE", "HxZip")},
    "xyz.h5": hdf5_xyz,
    "imagej.tif": imagej,
    "imagej": slices(for_imagej),
    "ome": slices(for_ome),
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
# More forms of the formats whose every reading starts a process, for the tests that avoid that.
SLOW = {
    "pnextract.mhd": pnextract,
    "pieces.vti": vtk(True, "Binary", pieces=3),
    "pieces.pvti": vtk(True, "Appended", pieces=3),
    "cells.vtr": vtk(True, "Appended", "RectilinearGrid"),
    "rectilinear.vtk": vtk(False, "ASCII", "RectilinearGrid"),
    "cells.vts": vtk(True, "Binary", "StructuredGrid"),
}
# A list has no count, so that it can lose its last layers unnoticed.
LISTS = {
    "bare.txt": voxel_list(),
    "comment.txt": voxel_list((2, 1, 0, 3), header="z y x phase"),
    "named.csv": voxel_list((3, 1, 2, 0), header="Phase,Y,Z,X", comments="", delimiter=","),
}
ALL_WITH_SIZE = WITH_SIZE | SLOW | LISTS


def medium(name, folder, array):
    """The keys that read it back, once it is written."""
    WRITERS[name](folder / name, array)
    keys = {"path": str(folder / name), "phases": {0: 1, 1: 10}}
    if name in WITHOUT_SIZE:
        keys["pixel_size"] = SIZE
    return keys | ({"shape": array.shape[::-1]} if "raw.gz" in name else {})
