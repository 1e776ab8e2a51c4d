class: GalaxyWorkflow
label: From counts to the genes that change
doc: Compares levels of one column of the sample sheet, allowing for a batch and for what the samples share unrecorded.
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
    doc: A level, or 'each'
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
  discoveries: {outputSource: compare/discoveries}
  all genes: {outputSource: compare/table}
  report: {outputSource: compare/report}
steps:
  compare:
    tool_id: fdrplug_compare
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
        question:
          form: levels
          condition: {$link: condition column}
          block: {$link: batch column}
          adjust_for: null
          typed: {condition: null, block: null, adjust_for: null}
          treatment: {$link: treatment level}
          control: {$link: control level}
      within: null
      feature_key: null
      sets: {gene_sets: null, min_set_size: 5, max_set_size: null}
      sheet: {sample_column: null, size_factors: null}
      reading: {sample_key: null, tx2gene: null, strand: auto, intensity: auto}
      hidden_factors: true
      lfc_threshold: 0
      fdr_scope: comparison
      alpha: 0.05
      advanced: {kind: auto, log_base: auto, seed: 0}
      annotation: null
      file: {sheet: null, encoding: null}
      extras: [report]
      report_format: pdf
