"""What draws the manual's figures."""
