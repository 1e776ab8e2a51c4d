- doc: In the simulated counts, a gene's name tells the truth
  job:
    counts: {class: File, path: ../fdrplug/test-data/counts.tsv, filetype: tabular}
    sample sheet: {class: File, path: ../fdrplug/test-data/samples.csv, filetype: csv}
    batch column: 3
    treatment level: treated
    control level: untreated
  outputs:
    discoveries:
      asserts:
        - {that: has_line_matching, expression: 'down\d+\t.*\tdown\t.*\tTrue', min: 10}
    all genes:
      asserts:
        - {that: has_n_lines, n: 401}
    raised genes:
      asserts:
        - {that: has_text, text: log2_fold_change}
        - {that: has_line_matching, expression: 'up\d+\t.*\tup\t.*\tTrue', min: 10}
        - {that: has_line_matching, expression: 'same\d+\t.*', min: 0, max: 3}
        - {that: not_has_text, text: down}
    report:
      asserts:
        - {that: has_size, min: 15000}
