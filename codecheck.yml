%YAML 1.1
---
# `make book` makes these files. The specification also asks for what does not exist: an ORCID for each author, and
# the fields that a codechecker adds (codechecker, report, summary and certificate). No CODECHECK has been done.
version: https://codecheck.org.uk/spec/config/2.0/

paper:
  title: "epiaudit: five malaria co-infection models, replicated"
  authors:
    - name: The epiaudit contributors
  reference: Unpublished; the book has no DOI. It is this repository, and `make book` renders it.

manifest:
  - file: _build/html/findings.json
    comment: Every finding of every chapter; two builds give identical files
  - file: _build/html/findings.csv
    comment: The same findings, one a row
  - file: _build/html/results/hiv_malaria_7/calculator-cases.csv
    comment: Formula (34) against the derived R0
  - file: _build/html/results/hiv_malaria_7/fig-2-3.csv
    comment: Figures 2 and 3, redrawn
  - file: _build/html/results/hiv_malaria_7/fig-4-6.csv
    comment: Figures 4 to 6, redrawn
  - file: _build/html/results/hiv_malaria_14/sensitivity.csv
    comment: Table 2, recomputed
  - file: _build/html/results/hiv_malaria_14/fig-2-3.csv
    comment: Figures 2 and 3, redrawn
  - file: _build/html/results/hiv_malaria_14/fig-4.csv
    comment: Figure 4, redrawn
  - file: _build/html/results/hiv_malaria_14/fig-5-6.csv
    comment: Figures 5 and 6, redrawn
  - file: _build/html/results/malaria_hbv_11/sensitivity.csv
    comment: Table 1, with values
  - file: _build/html/results/malaria_hbv_11/fig-4.1.csv
    comment: Figure 4.1, redrawn
  - file: _build/html/results/malaria_hbv_11/fig-4.2.csv
    comment: Figure 4.2, redrawn
  - file: _build/html/results/malaria_hbv_11/fig-4.3.csv
    comment: Figure 4.3, redrawn
  - file: _build/html/results/malaria_hbv_control_9/fig-2-6.csv
    comment: Figures 2 to 6, redrawn
  - file: _build/html/results/malaria_hbv_control_9/strategies.csv
    comment: Cost and effect of each strategy
  - file: _build/html/results/malaria_dengue_typhoid_13/fig-1.csv
    comment: Table 4 and Figure 1, recomputed
