// The upper half of a strip with a round-ended notch in one edge. Lengths in mm.
width = 20; length = 30; depth = 6; tip = 1; coarse = 3.5; fine = 0.25;

Point(1) = {depth, 0, 0, fine};
Point(2) = {width, 0, 0, coarse};
Point(3) = {width, length, 0, coarse};
Point(4) = {0, length, 0, coarse};
Point(5) = {0, tip, 0, coarse / 2};
Point(6) = {depth - tip, tip, 0, 2 * fine};
Point(7) = {depth - tip, 0, 0};
For i In {1:5}
  Line(i) = {i, i + 1};
EndFor
Circle(6) = {6, 7, 1};
Curve Loop(1) = {1:6}; Plane Surface(1) = {1};

Physical Surface("strip") = {1};
Physical Curve("ligament") = {1};
Physical Curve("grip") = {3};
Mesh.ElementOrder = 2;
