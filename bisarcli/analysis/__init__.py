"""From images to measurements. It reads no echoes."""
