// A copper core that lies off the centre of its insulation; lengths are in mm.
// cable.msh comes from: gmsh -2 -order 4 -format msh22 cable.geo
SetFactory("OpenCASCADE");
Disk(1) = {0, 0, 0, 5};
Disk(2) = {1, 0, 0, 2};
BooleanFragments{ Surface{1, 2}; Delete; }{}
Physical Surface("core", 1) = {2};
Physical Surface("insulation", 2) = {3};
Physical Curve("sheath", 3) = {CombinedBoundary{ Surface{2, 3}; }};
Mesh.MeshSizeMin = 3;
Mesh.MeshSizeMax = 3;
