"""Results as sentences, tables, Plotly figures and files."""
