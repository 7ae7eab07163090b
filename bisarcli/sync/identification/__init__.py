"""Step 4, identification: telling which reference a repeating peak is, by `delays` or else by `phase_history`."""
