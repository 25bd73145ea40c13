# The dipole's field at its nominal current: one tesla along y, with a linear fringe at each end.
# This is the quadrant x, y >= 0, which stands for all four.
PARAMETER 55
GEOMETRY
# dx dy dz [cm], nx ny nz, and the first z [cm]
35 25 40 2 2 4 90
# Bx By Bz [gauss], with x running fastest, then y, then z
0 0 0
0 0 0
0 0 0
0 0 0
0 10000 0
0 10000 0
0 10000 0
0 10000 0
0 10000 0
0 10000 0
0 10000 0
0 10000 0
0 0 0
0 0 0
0 0 0
0 0 0
