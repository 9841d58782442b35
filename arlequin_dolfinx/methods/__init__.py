"""The methods that compute an effective tensor. `method.py` defines their interface."""
