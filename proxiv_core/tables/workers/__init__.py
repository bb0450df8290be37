"""Readers that run in a child process. They import nothing from ProxIV, so that they start quickly.

Each has `extract(data, request)`, whose answer holds only JSON values and arrays of floats. A table over the
limits is answered with its "shape" alone.
"""
