"""A result in figures.

Most modules here describe a figure as plain data, with every number and word worked out. The app's scripts, `on_screen`
(Plotly) and `in_print` (Matplotlib) only lay such a description out, so all three show the same.
"""
