// A thin plate in a tank. electrode.msh comes from: gmsh -2 -format msh22 electrode.geo
h = 0.5;
Point(1) = {-1, -1, 0, h}; Point(2) = {1, -1, 0, h}; Point(3) = {1, 1, 0, h}; Point(4) = {-1, 1, 0, h};
Point(5) = {-0.4, -0.2, 0, h}; Point(6) = {0.4, 0.2, 0, h};
For i In {1:4}
  Line(i) = {i, i % 4 + 1};
EndFor
Line(5) = {5, 6};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Curve{5} In Surface{1};
Physical Curve("tank", 1) = {1:4};
Physical Curve("plate", 2) = {5};
Physical Surface("electrolyte", 3) = {1};
