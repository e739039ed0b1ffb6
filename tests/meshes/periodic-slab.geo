// An unstructured periodic square, extruded to a periodic cube one element thick.
Include "periodic-square.geo";
Delete Physicals;

side[] = Extrude {0, 0, 1} { Surface{1}; Layers{1}; Recombine; };
Periodic Surface{side[0]} = {1} Translate{0, 0, 1};
Periodic Surface{side[3]} = {side[5]} Translate{1, 0, 0};
Periodic Surface{side[4]} = {side[2]} Translate{0, 1, 0};
Physical Volume("fluid") = {side[1]};
