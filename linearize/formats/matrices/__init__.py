"""MATLAB, Matrix Market and NumPy files."""
