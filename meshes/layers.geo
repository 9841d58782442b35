// Layers of equal thickness, stacked along x. The effective conductivity is the harmonic mean
// of the two phases along x, and their arithmetic mean along y.
SetFactory("OpenCASCADE");

layers = 32;  // an even number

For i In {1 : layers}
  Rectangle(i) = {(i - 1) / layers, 0, 0, 1 / layers, 1};
EndFor
// Make neighbours share their common side. Without this, they would share no nodes.
BooleanFragments{ Surface{:}; Delete; }{}

Physical Surface("odd", 1) = {1 : layers : 2};
Physical Surface("even", 2) = {2 : layers : 2};

Mesh.MeshSizeMax = 0.5 / layers;
