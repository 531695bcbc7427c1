"""From executed notebooks to a site, a page or a PDF."""
