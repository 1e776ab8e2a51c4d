- doc: In the simulated table, a gene's name tells the truth
  job:
    DESeq2 result: {class: File, path: ../../../galaxy-tools/fdrplug/test-data/deseq2.tabular, filetype: tabular}
  outputs:
    discoveries:
      asserts:
        - {that: has_line_matching, expression: '(up|down)\d+\t.*\tTrue', min: 250}
        - {that: has_line_matching, expression: 'same\d+\t.*', min: 0, max: 25}
    for goseq:
      asserts:
        - {that: has_line_matching, expression: '\w+\t(True|False)', n: 3200}
    for fgsea:
      asserts:
        - {that: has_text_matching, expression: '^GeneID\tstat\nup\d+\t'}
    for Volcano Plot:
      asserts:
        - {that: has_n_columns, n: 7}
        - {that: has_n_lines, n: 3200}
