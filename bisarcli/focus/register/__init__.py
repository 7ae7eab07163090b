"""Registration: resampling an SLC from radar coordinates onto the ground."""
