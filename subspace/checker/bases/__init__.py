"""The check of a basis of 𝓛_d, or of a part of it."""
