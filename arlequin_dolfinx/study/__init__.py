"""From a case and its medium to a result. Start at `driver.py`."""
