"""The paper file and SBML, in and out."""
