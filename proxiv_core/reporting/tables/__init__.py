"""A result in tables. Each is a `JournalTable` of text, which every format renders without knowing what it holds."""
