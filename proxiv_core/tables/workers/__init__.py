"""The parsers that `child_process` runs. They import nothing from ProxIV, so that they start quickly.

Each has `extract(data, request)`, whose answer holds only JSON values and arrays of floats. A table over the limits is
answered with its "shape" alone. A text whose encoding the file does not settle is passed on as escaped bytes, and is
also listed under "undecoded".
"""
