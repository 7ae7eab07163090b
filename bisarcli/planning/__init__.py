"""What a geometry will give, and which algorithms suit it, before any samples are processed."""
