// Half of a cylindrical rubber mount, cut along its plane of symmetry y = 0. Lengths in mm.
radius = 20; height = 15; core = 9; diagonal = Sqrt(0.5);

Point(1) = {0, 0, 0};
Point(2) = {core, 0, 0};
Point(3) = {0.85 * core, 0.85 * core, 0};
Point(4) = {-0.85 * core, 0.85 * core, 0};
Point(5) = {-core, 0, 0};
Point(6) = {radius, 0, 0};
Point(7) = {diagonal * radius, diagonal * radius, 0};
Point(8) = {-diagonal * radius, diagonal * radius, 0};
Point(9) = {-radius, 0, 0};

For i In {1:3}
  Line(i) = {i + 1, i + 2};
  Circle(i + 4) = {i + 5, 1, i + 6};
EndFor
Line(4) = {5, 2};
For i In {1:4}
  Line(i + 7) = {i + 1, i + 5};
EndFor
Curve Loop(4) = {1:4}; Plane Surface(4) = {4};
For i In {1:3}
  Curve Loop(i) = {i + 7, i + 4, -(i + 8), -i}; Plane Surface(i) = {i};
EndFor

Transfinite Curve{1, 3, 5, 7, 8:11} = 3;
Transfinite Curve{2, 4, 6} = 5;
Transfinite Surface{1:4}; Recombine Surface{1:4};
Extrude {0, 0, height} { Surface{1:4}; Layers{{1, 2, 1}, {0.17, 0.83, 1}}; Recombine; }

far = 2 * radius; near = 1e-3;
Physical Volume("rubber") = Volume{:};
Physical Surface("base") = {1:4};
Physical Surface("plate") = Surface In BoundingBox{-far, -far, height - near, far, far, far};
Physical Surface("symmetry") = Surface In BoundingBox{-far, -near, -far, far, near, far};
Mesh.ElementOrder = 2;
