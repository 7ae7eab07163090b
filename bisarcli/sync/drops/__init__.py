"""Step 8, drops: finding and counting the samples that the receiver took and did not store. Start at `repair`."""
