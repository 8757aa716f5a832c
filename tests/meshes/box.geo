// The unit cube without physical groups: gmsh -3 box.geo
SetFactory("OpenCASCADE");
Box(1) = {0, 0, 0, 1, 1, 1};
MeshSize{:} = 1.5;
