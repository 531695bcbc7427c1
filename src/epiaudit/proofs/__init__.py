"""Invariant regions, Lyapunov functions and global stability."""
