# Three planes and a trigger
[TLU]
role = "auxiliary"

[first]
number_of_pixels = 64, 64
pixel_pitch = 55um, 55um
material_budget = 0.01
mask_file = "mask.txt"
role = reference

[middle]
position = 10um, -0.02mm, 2cm  # surveyed
orientation = 1deg 2mrad -1deg
orientation_mode = "zxz"
number_of_pixels = 64, 64
pixel_pitch = 55um, 55um
spatial_resolution = 4um,4um
material_budget = 1e-3
roi = [1,1], [1,9], [9,9]
role = "dut"

[last]
position = 0, 0, 40mm
coordinates = "cartesian"
number_of_pixels = 64, 64
pixel_pitch = 55um, 55um
material_budget = 0.5
