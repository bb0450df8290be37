"""What the lessons, the exercises and the Playground show: simulated towns, their estimates, and their pictures."""
