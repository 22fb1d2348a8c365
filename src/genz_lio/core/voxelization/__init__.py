"""Scale-aware adaptive voxelization (Algorithm 1)."""
