"""One picture a lesson. Each takes the town's number, whether the hidden things are shown, and its controls."""
