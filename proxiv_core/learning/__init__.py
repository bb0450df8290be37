"""Kernels, features, folds, the minimax solver and the regressions. Arrays in, arrays out."""
