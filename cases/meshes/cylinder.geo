// A cylinder of radius 0.5 in a channel. Mesh it with `gmsh -2 cylinder.geo`.
size = 0.49;       // of the elements far from the cylinder
around = 5;        // elements per quarter of the cylinder
collar = 1.1;      // the radius of the ring of structured elements

Point(1) = {0, 0, 0};
For i In {0:3}
  angle = (2 * i + 1) * Pi / 4;
  Point(10 + i) = {0.5 * Cos(angle), 0.5 * Sin(angle), 0};
  Point(20 + i) = {collar * Cos(angle), collar * Sin(angle), 0};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:3}
  next = (i + 1) % 4;
  Circle(10 + i) = {10 + i, 1, 10 + next};
  Circle(20 + i) = {20 + i, 1, 20 + next};
  Curve Loop(10 + i) = {30 + i, 20 + i, -(30 + next), -(10 + i)};
  Plane Surface(10 + i) = {10 + i};
EndFor
Transfinite Curve{10:13, 20:23} = around + 1;
Transfinite Curve{30:33} = 4 Using Progression 1.25;
Transfinite Surface{10:13};

Point(2) = {-4, -5, 0, size}; Point(3) = {10, -5, 0, size}; Point(4) = {10, 5, 0, size}; Point(5) = {-4, 5, 0, size};
Line(1) = {2, 3}; Line(2) = {3, 4}; Line(3) = {4, 5}; Line(4) = {5, 2};
Curve Loop(1) = {1:4};
Curve Loop(2) = {20:23};
Plane Surface(1) = {1, 2};

Physical Curve("inflow") = {4};
Physical Curve("outflow") = {2};
Physical Curve("sides") = {1, 3};
Physical Curve("cylinder") = {10:13};
Physical Surface("fluid") = {1, 10:13};

Mesh.Algorithm = 8;  // frontal, for quadrilaterals
Mesh.RecombineAll = 1;
Mesh.Smoothing = 10;
Mesh.ElementOrder = 2;
// Eight nodes an element describe these shapes as well as nine, in a smaller file.
Mesh.SecondOrderIncomplete = 1;
