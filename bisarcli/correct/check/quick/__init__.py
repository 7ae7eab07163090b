"""The quick checks that the stages warn with. They are the only part of `correct` that another stage calls."""
