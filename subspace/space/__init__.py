"""The subspace 𝓛_d: its dimension, the matrix M, its bases and the projection onto it."""
