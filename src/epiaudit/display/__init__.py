"""Findings and results as Markdown, mathematics and figures."""
