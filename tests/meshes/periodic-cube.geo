// A unit cube of 1 x 2 x 3 elements, periodic in every direction, or with walls in z.
SetFactory("OpenCASCADE");
DefineConstant[ walls = 0, named = 1 ];

Box(1) = {0, 0, 0, 1, 1, 1};
// Gmsh lists no node pairs for transfinite surfaces.
Transfinite Curve{9:12} = 2;
Transfinite Curve{2, 4, 6, 8} = 3;
Transfinite Curve{1, 3, 5, 7} = 4;
Transfinite Surface{:};
Recombine Surface{:};
Transfinite Volume{1};
Periodic Surface{2} = {1} Translate{1, 0, 0};
Periodic Surface{4} = {3} Translate{0, 1, 0};
If (walls)
  Physical Surface("walls") = {5, 6};
Else
  Periodic Surface{6} = {5} Translate{0, 0, 1};
  Physical Surface("ends") = {5, 6};
EndIf
If (named)
  Physical Surface("periodic") = {1:4};
EndIf
Physical Volume("fluid") = {1};
