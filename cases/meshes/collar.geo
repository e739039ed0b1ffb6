// A cylinder of radius 0.5 in a ring of structured elements, whose outer edge is curve loop 2.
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
Curve Loop(2) = {20:23};

Mesh.Algorithm = 8;  // frontal, for quadrilaterals
Mesh.RecombineAll = 1;
Mesh.Smoothing = 10;
Mesh.ElementOrder = 2;
// Eight nodes an element describe these shapes as well as nine, in a smaller file.
Mesh.SecondOrderIncomplete = 1;
