"""Chains of steps on whole lines of samples, such as FFT, phase and inverse FFT."""
