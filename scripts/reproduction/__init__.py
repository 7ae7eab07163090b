"""The papers' experiments and their report, which `make reproduce` makes."""
