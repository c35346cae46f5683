"""Compiling kernels, and running them on threads, devices or a cluster. Private."""
