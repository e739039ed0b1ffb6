// A unit square with a wavy bottom and top, periodic in x and y. With `cells = 0` the mesh is unstructured.
DefineConstant[ cells = 0 ];

Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {1, 1, 0}; Point(4) = {0, 1, 0};
Point(5) = {0.4, 0.1, 0}; Point(6) = {0.4, 1.1, 0};
Spline(1) = {1, 5, 2}; Line(2) = {2, 3}; Spline(3) = {4, 6, 3}; Line(4) = {1, 4};
Curve Loop(1) = {1, 2, -3, -4};
Plane Surface(1) = {1};
If (cells)
  Transfinite Curve{:} = cells + 1;
  Transfinite Surface{1};
Else
  Transfinite Curve{1, 3} = 5 Using Progression 1.3;
  Transfinite Curve{2, 4} = 3;
EndIf
Recombine Surface{1};
Periodic Curve{2} = {4};
Periodic Curve{3} = {1} Translate{0, 1, 0};

// Format 2.2 saves only the periodic pairs that are in physical groups.
Physical Curve("periodic") = {1:4};
Physical Surface("fluid") = {1};
