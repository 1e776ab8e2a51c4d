class: GalaxyWorkflow
label: More from a DESeq2 result
doc: |
  Weights the tests of the DESeq2 tool's result table by expression, and writes the inputs of goseq, fgsea and
  Volcano Plot.
license: MIT
inputs:
  DESeq2 result:
    type: data
    doc: The whole result table of the DESeq2 tool
    position: {left: 0, top: 0}
outputs:
  discoveries: {outputSource: addon/discoveries}
  all genes: {outputSource: addon/table}
  report: {outputSource: addon/report}
  for goseq: {outputSource: addon/goseq}
  for fgsea: {outputSource: addon/ranking}
  for Volcano Plot: {outputSource: addon/deseq2_table}
steps:
  # Every parameter is given: Galaxy warns of a missing one, and fails on a missing column selector.
  addon:
    tool_id: fdrplug_addon
    position: {left: 320, top: 0}
    out:
      discoveries: {rename: Discoveries}
      table: {rename: All genes}
      report: {rename: Report}
      goseq: {rename: For goseq}
      ranking: {rename: For fgsea}
      deseq2_table: {rename: For Volcano Plot}
    state:
      input:
        source: table
        results: {$link: DESeq2 result}
        covariate: null
        typed: {covariate: null}
      method: auto
      alpha: 0.05
      lfc_threshold: 0
      advanced: {n_tests: null, seed: 0}
      fdr_scope: comparison
      grouping: {feature_key: null, within: null}
      annotation: null
      file: {sheet: null, encoding: null}
      extras: [report, goseq, ranking, deseq2_table]
      report_format: pdf
