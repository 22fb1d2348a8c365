"""Geometry of plain point clouds, which dense maps and localisation share: voxel means, normals and sight lines."""
