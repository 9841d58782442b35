"""The picture of each report, in a file with the name of the report's own."""
