// The unit square with a tagged line inside. The plate-*.msh files come from
//   gmsh -2 plate.geo -format msh22|msh41 [-bin]
h = 0.6;
Point(1) = {0, 0, 0, h}; Point(2) = {1, 0, 0, h}; Point(3) = {1, 1, 0, h}; Point(4) = {0, 1, 0, h};
Point(5) = {0.3, 0.5, 0, h}; Point(6) = {0.7, 0.5, 0, h};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1}; Line(5) = {5, 6};
Curve Loop(1) = {-4, -3, -2, -1}; // clockwise
Plane Surface(1) = {1};
Curve{5} In Surface{1};
Physical Curve("inlet", 11) = {4};
Physical Curve(12) = {2};
Physical Curve("side walls", 13) = {1, 3};
Physical Curve("crack", 14) = {5};
Physical Surface("plate", 20) = {1};
