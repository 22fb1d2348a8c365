"""Correspondence search (Algorithm 2) and the residuals."""
