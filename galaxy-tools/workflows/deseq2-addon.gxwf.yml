class: GalaxyWorkflow
label: More from a DESeq2 result
doc: |
  Weights the tests of the DESeq2 tool's result table by expression, and writes the inputs of goseq, fgsea and
  Volcano Plot.
license: MIT
inputs:
  DESeq2 result: {type: data, doc: The whole result table of the DESeq2 tool}
outputs:
  discoveries: {outputSource: addon/discoveries}
  report: {outputSource: addon/report}
  for goseq: {outputSource: addon/goseq}
  for fgsea: {outputSource: addon/ranking}
  for Volcano Plot: {outputSource: addon/deseq2_table}
steps:
  addon:
    tool_id: fdrplug_addon
    in:
      input|results: DESeq2 result
    state:
      # Galaxy fills in no default for a column selector that is left out.
      input: {source: table, covariate: null}
      extras: [report, goseq, ranking, deseq2_table]
