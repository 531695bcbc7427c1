format: jb-book
root: book/index
parts:
  - caption: The papers
    chapters:
      - file: book/chapters/hiv_malaria_7
        sections:
          - file: book/chapters/hiv_malaria_7_ours
            title: What holds instead
      - file: book/chapters/hiv_malaria_14
        sections:
          - file: book/chapters/hiv_malaria_14_ours
            title: What holds instead
      - file: book/chapters/malaria_hbv_11
        sections:
          - file: book/chapters/malaria_hbv_11_ours
            title: What holds instead
      - file: book/chapters/malaria_hbv_control_9
        sections:
          - file: book/chapters/malaria_hbv_control_9_ours
            title: What holds instead
      - file: book/chapters/malaria_dengue_typhoid_13
        sections:
          - file: book/chapters/malaria_dengue_typhoid_13_ours
            title: What holds instead
  - caption: Across the papers
    chapters:
      - file: book/lessons
      - file: book/findings
      - file: book/method
      - file: book/rerun
      - file: book/cite
        sections:
          - file: book/provenance
  - caption: The auditor's manual
    chapters:
      - file: book/chapters/chitnis_2008
      - file: book/chapters/tuberculosis
      - file: book/reference
      - file: book/flows
      - file: book/stability
      - file: book/control
      - file: book/sbml
      - file: book/certificates
      - file: book/code
      - file: book/speed
