"""Non-linear chirp scaling, after Wong, Cumming and Neo 2008 and Neo, Wong and Cumming 2004."""
