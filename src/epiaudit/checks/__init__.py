"""Printed claims compared with derived results. Each check returns a `Finding`."""
