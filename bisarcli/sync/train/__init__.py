"""Step 3, the train: finding every pulse, by folding a steady train or else one by one. Start at `search`."""
