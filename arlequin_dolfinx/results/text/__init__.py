"""The tables and sentences of each record. A file is named as its record's is."""
