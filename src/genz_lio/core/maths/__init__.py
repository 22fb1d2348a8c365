"""SO(3), three-vectors and 3x3 eigenvectors."""
