"""The voxel map: its index, pools and planes, insertion and eviction."""
