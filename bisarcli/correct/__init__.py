"""What estimates a fault of a recording and mends it, with a folder for each command."""
