"""Reruns section 4 of Jung and Kim (2017), and draws the equivalents of its Figures 3 to 8."""
