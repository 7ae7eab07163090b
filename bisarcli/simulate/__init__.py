"""The simulator, which makes echoes from a scenario. Start from ``echoes.simulate_echoes``."""
