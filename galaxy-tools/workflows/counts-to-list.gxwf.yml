class: GalaxyWorkflow
label: From counts to a list of raised genes
doc: |
  Compares two conditions with Clipper, and keeps the discoveries that are higher in the treatment.
  The error rate is that of all discoveries, raised and lowered together.
license: MIT
inputs:
  counts: {type: data, doc: Genes in rows and samples in columns}
  sample sheet: {type: data, doc: "One row for each sample: its name, its condition and any batch"}
  condition column: {type: int, default: 2, doc: Its number in the sample sheet}
  batch column: {type: int, optional: true, doc: "Its number in the sample sheet, if there are batches or pairs"}
  treatment level: {type: string}
  control level: {type: string}
outputs:
  all genes: {outputSource: clipper/table}
  report: {outputSource: clipper/report}
  raised genes: {outputSource: filter/out_file1}
steps:
  clipper:
    tool_id: fdrplug_clipper
    in:
      experiment|counts: counts
      experiment|samples: sample sheet
      experiment|condition: condition column
      experiment|block: batch column
      experiment|treatment: treatment level
      experiment|control: control level
    state:
      # Galaxy fills in no default for a column selector that is left out.
      experiment: {source: matrix_sheet, sample_column: null}
      extras: [report]
  # By the word and not by the column, which moves if the matrix has gene symbols or other annotation.
  filter:
    tool_id: Grep1
    in:
      input: clipper/discoveries
    state:
      pattern: '\tup\t[^\t]+\t[^\t]+\tTrue$'
      invert: ""
      keep_header: true
