"""Optimisers for a stack of bounded problems. They know nothing of survival data."""
