"""The glue behind the make targets."""
