"""The picture of each record. A file is named as its record's is."""
