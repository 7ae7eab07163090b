"""`combine`: the mean of several channels' ground images, and the fits that balance them first."""
