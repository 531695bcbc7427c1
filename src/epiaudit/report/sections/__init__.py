"""The sections that chapters share. Each function writes its part into the running notebook."""
