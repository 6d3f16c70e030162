"""Suites, and running them: workers, the store that makes a run resumable, and its results."""
