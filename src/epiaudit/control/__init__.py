"""Optimal control: Pontryagin's conditions, the forward-backward sweep and an independent direct method."""
