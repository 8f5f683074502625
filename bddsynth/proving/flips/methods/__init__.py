"""The methods. Each rules out what it can, and `table.py` lists them all."""
