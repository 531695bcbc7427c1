"""Read SBML as a paper file. The export is `publish.sbml`."""
