// A polygon with a re-entrant corner. channel.msh comes from: gmsh -2 channel.geo
h = 0.25;
Point(1) = {0, 0, 0, h};     Point(2) = {1.3, 0.1, 0, h}; Point(3) = {1.6, 0.9, 0, h};
Point(4) = {0.9, 0.7, 0, h}; Point(5) = {0.6, 1.4, 0, h}; Point(6) = {-0.3, 0.8, 0, h};
For i In {1:6}
  Line(i) = {i, i % 6 + 1};
EndFor
Curve Loop(1) = {1:6};
Plane Surface(1) = {1};
Physical Curve("inlet", 1) = {6};
Physical Curve("wall", 2) = {1:5};
Physical Surface("fluid", 3) = {1};
