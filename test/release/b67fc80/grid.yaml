image: grid.pgm
resolution: 0.05
origin: [-9.05, -9.05, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
