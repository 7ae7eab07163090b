"""What the frequency-domain focusers share: their limits, their regions, and the image that those make up."""
