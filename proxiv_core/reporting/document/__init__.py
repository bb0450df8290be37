"""A result described once, as a list of elements such as headings, paragraphs, tables and figures.

`elements` has their kinds, `sections` the parts of a result, and `outlines` the order of those parts in each document.
`files/` and the app only render such a list, so every format says the same.
"""
