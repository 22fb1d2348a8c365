"""The iterated Kalman update (Algorithm 3) and degeneracy."""
