// The section of a circular membrane: x is the radius and y the thickness. Lengths in mm.
radius = 25; thickness = 1;

Point(1) = {0, 0, 0}; Point(2) = {radius, 0, 0};
Point(3) = {radius, thickness, 0}; Point(4) = {0, thickness, 0};
Line(1) = {1, 2}; Line(2) = {2, 3}; Line(3) = {3, 4}; Line(4) = {4, 1};
Curve Loop(1) = {1:4}; Plane Surface(1) = {1};

// Cells shrink towards the clamp, where the membrane bends.
Transfinite Curve{-1, 3} = 33 Using Progression 1.04;
Transfinite Curve{2, 4} = 3;
Transfinite Surface{1}; Recombine Surface{1};

Physical Surface("membrane") = {1};
Physical Curve("underside") = {1};
Physical Curve("clamp") = {2};
