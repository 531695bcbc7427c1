"""Audit compartmental epidemic models."""
