"""Registration: resampling an SLC from radar coordinates onto the ground, and refocusing it for another surface."""
