"""The modified omega-K algorithm, after Sensors 2019, 19, 3792."""
