"""The example scenarios. This file lets them be installed as ``bisarcli.configs``."""
