"""A result in sentences.

A function whose sentence does not apply to a result returns an empty string, which `formatting.joined` leaves out.
"""
