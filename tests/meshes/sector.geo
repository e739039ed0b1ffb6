// A quarter of the ring 1 < r < 2. Its curve loop runs clockwise, so the elements are left-handed.
DefineConstant[ around = 3, across = 2, recombine = 1, rotational = 0 ];

Point(1) = {0, 0, 0}; Point(2) = {1, 0, 0}; Point(3) = {2, 0, 0}; Point(4) = {0, 2, 0}; Point(5) = {0, 1, 0};
Line(1) = {2, 3}; Circle(2) = {3, 1, 4}; Line(3) = {5, 4}; Circle(4) = {2, 1, 5};
Curve Loop(1) = {4, 3, -2, -1};
Plane Surface(1) = {1};
Transfinite Curve{2, 4} = around + 1;
Transfinite Curve{1, 3} = across + 1;
Transfinite Surface{1};
If (recombine)
  Recombine Surface{1};
EndIf
If (rotational)
  Periodic Curve{3} = {1} Rotate{{0, 0, 1}, {0, 0, 0}, Pi / 2};
EndIf

Physical Curve("inner") = {4};
Physical Curve("outer") = {-2};
Physical Curve(7) = {1, 3};
// Format 2.2 lists each element once for each of these.
Physical Surface("fluid") = {1};
Physical Surface("everything") = {1};
