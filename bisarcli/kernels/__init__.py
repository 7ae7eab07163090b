"""Every compiled loop, and the compiler's plumbing. Kernels take arrays and numbers, and decide nothing."""
