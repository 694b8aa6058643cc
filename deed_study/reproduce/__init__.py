"""Reruns the experiments of the four papers, for `deed reproduce`."""
