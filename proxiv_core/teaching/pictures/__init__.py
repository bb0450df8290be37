"""The lessons' pictures.

Each lesson has a function that returns its `Scene`. That function takes the town's `number`, `sees_all` (True for the
simulation's view, and False for a researcher's), a value for each of the lesson's controls, and a `Frame`.
"""
