// A cubic array of spheres. At a fraction of 0.2, with conductivities 1 (matrix) and 10 (spheres),
// the effective conductivity is 1.53172. Flat facets leave the meshed spheres a few percent short
// of their volume: raise `segments` to come closer.
SetFactory("OpenCASCADE");

cells = 3;       // along each side of the unit cube
fraction = 0.2;  // of the volume that the spheres fill, below Pi / 6
segments = 24;   // around each sphere

pitch = 1 / cells;
radius = pitch * (3 * fraction / (4 * Pi)) ^ (1 / 3);

count = 0;
For i In {0 : cells - 1}
  For j In {0 : cells - 1}
    For k In {0 : cells - 1}
      count += 1;
      Sphere(count) = {(i + 0.5) * pitch, (j + 0.5) * pitch, (k + 0.5) * pitch, radius};
    EndFor
  EndFor
EndFor
Box(count + 1) = {0, 0, 0, 1, 1, 1};

// Cut the spheres out of the box, with shared surfaces. The spheres keep their numbers.
BooleanFragments{ Volume{:}; Delete; }{}
matrix() = Volume{:};
matrix() -= {1 : count};

Physical Volume("matrix", 1) = {matrix()};
Physical Volume("spheres", 2) = {1 : count};

Mesh.MeshSizeMax = 2 * Pi * radius / segments;
