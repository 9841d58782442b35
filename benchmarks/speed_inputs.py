"""Write the files that the speed benchmark runs on."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import tifffile
from hard_samples import SAMPLES, porous
from polycrystals import untextured, voronoi

IMAGES = ("electrode.tiff", "three_phase_2d.tiff")


@dataclass(frozen=True)
class Inputs:
    images: Path
    scratch: Path
    scale: float = 1

    def side(self, full: int) -> int:
        """The side that stands for `full` at this scale."""
        return max(8, round(full * self.scale))

    def volume(self, *shape: int) -> Path:
        """A corner of the electrode, with the labels 0, 1, 2. One number gives a cube."""
        shape = shape * 3 if len(shape) == 1 else shape
        return self._corner(tifffile.imread(self.images / IMAGES[0]) // 85, shape)

    def picture(self, side: int) -> Path:
        """A corner of the 2D image, with the labels 0, 1, 2."""
        return self._corner(tifffile.imread(self.images / IMAGES[1]) // 85 - 1, (side, side))

    def directions(self, side: int) -> Path:
        """A field of them for a cube, which turns over some tens of voxels."""
        x = np.indices((side,) * 3, np.float32) / 9
        field = np.stack([np.sin(x[i] + 0.3) + np.cos(x[i - 1] / 2) for i in range(3)], axis=-1)
        return self._save(f"directions_{side}", field)

    def hard(self, name: str, side: int) -> tuple[object, ...]:
        """The command's arguments for one of the hard samples."""
        labels, keywords = SAMPLES[name](side)
        options = [f"--phase={label}={k}" for label, k in keywords.pop("phases").items()]
        options += [f"--set=medium.{key}={value}" for key, value in keywords.items()]
        return self._save(re.sub(r"\W+", "_", f"{name} {side}"), labels), *options

    def grains(self, side: int, count: int, phases: int) -> tuple[Path, str]:
        """A polycrystal, whose grains may share a few labels, and the option with their angles."""
        name = f"grains_{side}_{phases}"
        angles = [[label, *x] for label, x in untextured(phases).items()]
        path = self.scratch / f"{name}.csv"
        np.savetxt(path, angles, "%.8g", ",", header="label,phi1,Phi,phi2", comments="")
        return self._save(name, 1 + voronoi(side, 3, count) % phases), f"--grains={path}"

    def porous(self, porosity: float, side: int) -> Path:
        return self._save(f"porous_{porosity}_{side}", porous(side, porosity))

    def ensemble(self) -> tuple[Path, int]:
        """A case file of random checkerboards, and the number of squares along their side."""
        per_unit = max(2, round(16 * self.scale))
        path = self.scratch / "ensemble.toml"
        path.write_text(
            'preset = "paper"\n'
            'medium = { kind = "random_checkerboard", values = [1, 9], '
            f'epsilon = "1/{per_unit}" }}\n'
            f'mesh = {{ fine_size = "1/{8 * per_unit}" }}\n'
        )
        return path, 4 * per_unit

    def _corner(self, labels: np.ndarray, shape: tuple[int, ...]) -> Path:
        """Mirrored outwards where the image is too small."""
        labels = labels[tuple(slice(n) for n in shape)]
        missing = [(0, n - have) for n, have in zip(shape, labels.shape, strict=True)]
        return self._save("x".join(map(str, shape)), np.pad(labels, missing, "symmetric"))

    def _save(self, name: str, labels: np.ndarray) -> Path:
        path = self.scratch / f"{name}.npy"
        if not path.exists():
            np.save(path, labels)
        return path
