"""The reports that users get, and their tables, pictures and files."""
