"""`check`: where a recording disagrees with its description. `stage.examine` runs the steps, a module each.

The stages warn with the same steps, through `quick`.
"""
