// One phase: the smallest sample, whose effective conductivity is its own.
// A sample is a box with sides along the axes, anywhere, in any unit of length.
SetFactory("OpenCASCADE");

Rectangle(1) = {0, 0, 0, 3, 2};

// Each cell must be in exactly one physical group. Its name or number is the phase.
Physical Surface("solid", 1) = {1};

Mesh.MeshSizeMax = 0.05;
