"""The lane language, in which the innermost loops are written."""
