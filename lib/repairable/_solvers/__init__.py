"""The analytic methods. They know numbers, and nothing of names, papers or pictures."""
