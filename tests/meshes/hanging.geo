// Two blocks whose meshes do not match where they touch.
SetFactory("OpenCASCADE");
DefineConstant[ solid = 0 ];

If (solid)
  Box(1) = {0, 0, 0, 1, 1, 1};
  Box(2) = {1, 0.25, 0.25, 1, 0.5, 0.5};
  Transfinite Curve{:} = 2;
  Transfinite Volume{:};
  Physical Surface("walls") = {1:12};
  Physical Volume("fluid") = {1, 2};
Else
  Rectangle(1) = {0, 0, 0, 1, 1};
  Rectangle(2) = {1, 0, 0, 1, 1};
  Transfinite Curve{1:4} = 2;
  Transfinite Curve{5:8} = 3;
  Physical Curve("walls") = {1, 3:7};
  Physical Surface("fluid") = {1, 2};
EndIf
Transfinite Surface{:};
Recombine Surface{:};
