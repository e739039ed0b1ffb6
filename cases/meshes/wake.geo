// A cylinder of radius 0.5 far from any boundary, with its wake resolved. Mesh it with `gmsh -2 wake.geo`.
Include "collar.geo";

Point(2) = {-25, -25, 0}; Point(3) = {35, -25, 0}; Point(4) = {35, 25, 0}; Point(5) = {-25, 25, 0};
Line(1) = {2, 3}; Line(2) = {3, 4}; Line(3) = {4, 5}; Line(4) = {5, 2};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1, 2};

// Elements grow with the distance from the line between x = 0 and x = 7.
Field[1] = MathEval;
Field[1].F = "0.6 + 0.28 * Max(0, Sqrt(y^2 + Max(0, Fabs(x - 3.5) - 3.5)^2) - 1.2)";
Background Field = 1;
Mesh.MeshSizeExtendFromBoundary = 0;

Physical Curve("far") = {1:4};
Physical Curve("cylinder") = {10:13};
Physical Surface("fluid") = {1, 10:13};
