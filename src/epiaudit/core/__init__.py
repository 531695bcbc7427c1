"""The small helper: a model, its flows, disease-free state, next generation matrix, stability and simulation."""
