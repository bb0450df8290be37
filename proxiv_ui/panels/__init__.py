"""The widgets of the larger pages, one concern a file."""
