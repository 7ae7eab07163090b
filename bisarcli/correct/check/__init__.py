"""`check`: where a recording disagrees with its description. The stages warn with the same tests."""
