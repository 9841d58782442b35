"""The discretizations of the sample."""
