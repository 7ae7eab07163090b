"""Converters from particular data sets to input for `bisar import`."""
