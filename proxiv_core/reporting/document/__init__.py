"""A result described once, as blocks. `files/` and the app each render them, and lay nothing out for themselves."""
