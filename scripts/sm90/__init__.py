"""What NVIDIA's assembler makes of the device's source for an H100, which needs no card."""
