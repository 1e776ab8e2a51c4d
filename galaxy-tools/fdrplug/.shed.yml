name: fdrplug
owner: fdrplug
description: False-discovery-rate control for biology
long_description: |
  Lists of genes, peaks, contacts and peptides at a stated false discovery rate: from replicates (Clipper, ITEB),
  from p-values with or without covariates (BH, Storey, IHW, AdaFDR), from small counts, from target and decoy scores,
  and from the results of DESeq2, edgeR and limma.
# The Tool Shed demands both addresses. These are placeholders: replace them, and the owner, before publishing.
homepage_url: https://example.org/fdrplug
remote_repository_url: https://example.org/fdrplug/galaxy-tools/fdrplug
type: unrestricted
categories:
  - Statistics
  - Transcriptomics
  - Proteomics
  - Epigenetics
auto_tool_repositories:
  name_template: "{{ tool_id }}"
  description_template: "{{ tool_name }}, from the fdrplug suite for false-discovery-rate control"
suite:
  name: suite_fdrplug
  description: False-discovery-rate control for biology
  type: repository_suite_definition
