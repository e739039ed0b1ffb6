// A channel of 3 by 1 with a step of height 0.2 from x = 0.6 on, in squares of side 0.2. Mesh it with `gmsh -2 step.geo`.
Point(1) = {0, 0, 0};
Point(2) = {0.6, 0, 0};
Point(3) = {0.6, 0.2, 0};
Point(4) = {3, 0.2, 0};
Point(5) = {3, 1, 0};
Point(6) = {0.6, 1, 0};
Point(7) = {0, 1, 0};
Point(8) = {0, 0.2, 0};
For i In {1:8}
  Line(i) = {i, i % 8 + 1};
EndFor
Line(9) = {8, 3};
Line(10) = {3, 6};

Curve Loop(1) = {1, 2, -9, 8};
Curve Loop(2) = {9, 10, 6, 7};
Curve Loop(3) = {3, 4, 5, -10};
For i In {1:3}
  Plane Surface(i) = {i};
EndFor
Transfinite Curve{2, 8} = 2;
Transfinite Curve{1, 6, 9} = 4;
Transfinite Curve{4, 7, 10} = 5;
Transfinite Curve{3, 5} = 13;
Transfinite Surface{1:3};

Physical Curve("inflow") = {7, 8};
Physical Curve("outflow") = {4};
Physical Curve("walls") = {1, 2, 3, 5, 6};
Physical Surface("fluid") = {1:3};

Mesh.RecombineAll = 1;
