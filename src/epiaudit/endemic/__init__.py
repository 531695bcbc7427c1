"""Equilibria with infection, bifurcation and invasion."""
