// A square array of discs. At a fraction of 0.5, with conductivities 1 (matrix) and 10 (discs),
// the effective conductivity is 2.4154674.

cells = 16;      // along each side of the unit square
fraction = 0.5;  // of the area that the discs fill, below Pi / 4
segments = 32;   // around each disc, a multiple of 4

pitch = 1 / cells;
// The mesh turns each disc into a polygon. This radius gives the polygon the wanted area.
radius = pitch * Sqrt(2 * fraction / (segments * Sin(2 * Pi / segments)));
Mesh.MeshSizeMax = 2 * Pi * radius / segments;

Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {4, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4};

discs() = {};
For i In {0 : cells - 1}
  For j In {0 : cells - 1}
    x = (i + 0.5) * pitch;
    y = (j + 0.5) * pitch;
    centre = newp;
    Point(centre) = {x, y, 0};
    For k In {1 : 4}
      Point(centre + k) = {x + radius * Cos(k * Pi / 2), y + radius * Sin(k * Pi / 2), 0};
    EndFor
    arc = newc;
    For k In {1 : 4}
      Circle(arc + k) = {centre + k, centre, centre + k % 4 + 1};
    EndFor
    Transfinite Curve{arc + 1 : arc + 4} = segments / 4 + 1;
    disc = 2 + #discs();
    Curve Loop(disc) = {arc + 1 : arc + 4};
    Plane Surface(disc) = {disc};
    discs() += disc;
  EndFor
EndFor

// The matrix has the discs' outlines as its holes, so the two phases share their nodes.
Plane Surface(1) = {1, discs()};

Physical Surface("matrix", 1) = {1};
Physical Surface("discs", 2) = {discs()};
