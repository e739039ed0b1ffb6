// A quarter of the pipe wall 1 < r < 2, 0 < z < 1.
DefineConstant[ around = 2, layers = 2, recombine = 1 ];

Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Point(3) = {2, 0, 1}; Point(4) = {1, 0, 1};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4};
Plane Surface(1) = {1};
Transfinite Curve{1, 3} = 2;
Transfinite Curve{2, 4} = layers + 1;
Transfinite Surface{1};
If (recombine)
  Recombine Surface{1};
  side[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Surface{1}; Layers{around}; Recombine; };
Else
  side[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi / 2} { Surface{1}; Layers{around}; };
EndIf

Physical Surface("ends") = {1, side[0]};
Physical Surface("walls") = {side[{2:5}]};
Physical Volume("fluid") = {side[1]};
