"""The lessons' population and pictures."""
