class: GalaxyWorkflow
label: From counts to a list of raised genes
doc: |
  Compares two conditions with Clipper, and keeps the discoveries that are higher in the treatment.
  The sheet's second column holds the condition. The error rate is that of all discoveries, raised and lowered together.
license: MIT
inputs:
  counts: {type: data, doc: Genes in rows and samples in columns}
  sample sheet: {type: data, doc: "One row for each sample: its name, then its condition"}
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
      experiment|treatment: treatment level
      experiment|control: control level
    state:
      experiment: {source: matrix_sheet, condition: "2"}
      extras: [report]
  filter:
    tool_id: Filter1
    in:
      input: clipper/discoveries
    state:
      cond: c7=='up'
      header_lines: "1"
