"""Synchronising a free-running receiver, after Rodríguez-Cassolà et al. 2008."""
