"""Range compression and the image formation algorithms."""
