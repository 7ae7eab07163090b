"""What comes before a focuser: range compression, the removal of the range walk, and cropping."""
