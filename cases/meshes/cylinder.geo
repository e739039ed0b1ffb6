// A cylinder of radius 0.5 in a channel. Mesh it with `gmsh -2 cylinder.geo`.
size = 0.49;       // of the elements far from the cylinder
Include "collar.geo";

Point(2) = {-4, -5, 0, size}; Point(3) = {10, -5, 0, size}; Point(4) = {10, 5, 0, size}; Point(5) = {-4, 5, 0, size};
Line(1) = {2, 3}; Line(2) = {3, 4}; Line(3) = {4, 5}; Line(4) = {5, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1, 2};

Physical Curve("inflow") = {4};
Physical Curve("outflow") = {2};
Physical Curve("sides") = {1, 3};
Physical Curve("cylinder") = {10:13};
Physical Surface("fluid") = {1, 10:13};
