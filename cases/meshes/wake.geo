// A cylinder of radius 0.5 within a circle of radius 30, in rings. Mesh it with `gmsh -2 wake.geo`.
across[] = {6, 6, 6, 8};  // elements in each quarter, the wake's last

Point(1) = {0, 0, 0};
For i In {0:3}
  angle = (2 * i + 1) * Pi / 4;
  Point(10 + i) = {0.5 * Cos(angle), 0.5 * Sin(angle), 0};
  Point(20 + i) = {30 * Cos(angle), 30 * Sin(angle), 0};
  Line(30 + i) = {10 + i, 20 + i};
EndFor
For i In {0:3}
  Circle(10 + i) = {10 + i, 1, 10 + (i + 1) % 4};
  Circle(20 + i) = {20 + i, 1, 20 + (i + 1) % 4};
  Transfinite Curve{10 + i, 20 + i} = across[i] + 1;
  Curve Loop(10 + i) = {30 + i, 20 + i, -(30 + (i + 1) % 4), -(10 + i)};
  Plane Surface(10 + i) = {10 + i};
EndFor
Transfinite Curve{30:33} = 17 Using Progression 1.3;
Transfinite Surface{10:13};

Physical Curve("far") = {20:23};
Physical Curve("cylinder") = {10:13};
Physical Surface("fluid") = {10:13};

Mesh.RecombineAll = 1;
Mesh.ElementOrder = 2;
Mesh.SecondOrderIncomplete = 1;
