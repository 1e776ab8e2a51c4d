class: GalaxyWorkflow
label: From counts to a list of raised genes
doc: |
  Compares two conditions with Clipper, and keeps the discoveries that are higher in the treatment.
  The error rate is that of all discoveries, raised and lowered together.
license: MIT
inputs:
  counts:
    type: data
    doc: Genes in rows and samples in columns
    position: {left: 0, top: 0}
  sample sheet:
    type: data
    doc: "One row for each sample: its name, its condition and any batch"
    position: {left: 0, top: 100}
  condition column:
    type: int
    default: 2
    doc: Its number in the sample sheet
    position: {left: 0, top: 200}
  treatment level:
    type: string
    position: {left: 0, top: 300}
  control level:
    type: string
    position: {left: 0, top: 400}
  batch column:
    type: int
    optional: true
    doc: Its number in the sample sheet, if there are batches or pairs
    position: {left: 0, top: 500}
outputs:
  discoveries: {outputSource: clipper/discoveries}
  all genes: {outputSource: clipper/table}
  report: {outputSource: clipper/report}
  raised genes: {outputSource: filter/out_file1}
steps:
  # Every parameter is given: Galaxy warns of a missing one, and fails on a missing column selector.
  clipper:
    tool_id: fdrplug_clipper
    position: {left: 320, top: 80}
    out:
      discoveries: {rename: Discoveries}
      table: {rename: All genes}
      report: {rename: Report}
    state:
      experiment:
        source: matrix_sheet
        counts: {$link: counts}
        samples: {$link: sample sheet}
        condition: {$link: condition column}
        treatment: {$link: treatment level}
        control: {$link: control level}
        block: {$link: batch column}
        sample_column: null
        typed: {condition: null, sample_column: null, block: null}
      reading: {sample_key: null, tx2gene: null, strand: auto, intensity: auto}
      analysis: differential
      alpha: 0.05
      normalize: auto
      advanced: {score: auto, procedure: auto, n_permutations: null, kind: auto, log_base: auto, published: false, seed: 0}
      annotation: null
      file: {sheet: null, encoding: null}
      extras: [report]
      report_format: pdf
  # By the word and not by the column, which moves if the matrix has gene symbols or other annotation.
  filter:
    tool_id: Grep1
    position: {left: 640, top: 200}
    out:
      out_file1: {rename: Raised genes}
    state:
      input: {$link: clipper/discoveries}
      pattern: '\tup\t[^\t]+\t[^\t]+\tTrue$'
      invert: ""
      keep_header: true
