"""Step 5, the bursts: finding and measuring each one's own chirp, where a transmitter changes it as it goes."""
