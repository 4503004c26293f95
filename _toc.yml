format: jb-book
root: notebooks/welcome
parts:
  - caption: Chapters
    numbered: 1
    chapters:
      - glob: notebooks/[0-9]*
  - caption: Results
    chapters:
      - file: notebooks/scorecard
      - file: notebooks/templates/scenario
      - file: notebooks/performance
  - caption: Reference
    chapters:
      - file: book/api
      - file: book/notation
      - file: book/methods
      - file: book/files
      - file: book/awkward
      - file: book/data
      - file: book/instructors
      - file: book/contributing
      - file: book/bibliography
