"""The Box-Cox transformation cure rate model."""
