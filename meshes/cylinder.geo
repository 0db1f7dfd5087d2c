// A channel [0, 4] x [0, 1] with a cylinder of radius 0.15 at (1, 0.5), finest at the cylinder.
far = 0.1;
near = 0.02;

Point(1) = {0, 0, 0, far};
Point(2) = {4, 0, 0, far};
Point(3) = {4, 1, 0, far};
Point(4) = {0, 1, 0, far};
Line(1) = {1, 2};
Line(2) = {2, 3};
Line(3) = {3, 4};
Line(4) = {4, 1};

Point(5) = {1, 0.5, 0, near};
Point(6) = {1.15, 0.5, 0, near};
Point(7) = {1, 0.65, 0, near};
Point(8) = {0.85, 0.5, 0, near};
Point(9) = {1, 0.35, 0, near};
Circle(5) = {6, 5, 7};
Circle(6) = {7, 5, 8};
Circle(7) = {8, 5, 9};
Circle(8) = {9, 5, 6};

Curve Loop(1) = {1:4};
Curve Loop(2) = {5:8};
Plane Surface(1) = {1, 2};

Physical Curve("inlet", 1) = {4};
Physical Curve("outlet", 2) = {2};
Physical Curve("walls", 3) = {1, 3};
Physical Curve("cylinder", 4) = {5:8};
Physical Surface("fluid", 5) = {1};
