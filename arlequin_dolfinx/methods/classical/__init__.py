"""The classical cell problems."""
