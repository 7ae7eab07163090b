"""`measure`: the impulse responses of point targets, beside their theory."""
