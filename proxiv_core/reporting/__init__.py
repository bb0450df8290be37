"""A result as people read it.

Each folder builds on those before it: `text` (sentences), `tables`, `figures`, `document` (which of those a report
holds, and in what order) and `files` (a document as HTML, Word, LaTeX or plain text, and a result as CSV or JSON).
Nothing here fits a model. What may be claimed is decided in `inference`.
"""
