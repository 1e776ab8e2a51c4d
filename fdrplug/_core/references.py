"""The papers that a methods paragraph can cite."""

REFERENCES = {
    "clipper": "Ge X, Chen YE, Song D, et al. (2021). Clipper: p-value-free FDR control on high-throughput data from "
    "two conditions. Genome Biology 22, 288.",
    "adafdr": "Zhang MJ, Xia F, Zou J (2019). Fast and covariate-adaptive method amplifies detection power in "
    "large-scale multiple hypothesis testing. Nature Communications 10, 3433.",
    "weighted": "Chen X, Doerge RW. A weighted FDR procedure under discrete and heterogeneous null distributions. "
    "Preprint.",
    "bands": "Ebadi A, Luo D, Freestone J, Noble WS, Keich U (2023). Bounding the FDP in competition-based control of "
    "the FDR. Preprint.",
    "iteb": "Guan L, Chen X, Wong WH. Detecting strong signals in gene perturbation experiments: an adaptive approach "
    "with power guarantee and FDR control. Preprint.",
    "bh": "Benjamini Y, Hochberg Y (1995). Controlling the false discovery rate: a practical and powerful approach to "
    "multiple testing. JRSS B 57, 289-300.",
    "by": "Benjamini Y, Yekutieli D (2001). The control of the false discovery rate in multiple testing under "
    "dependency. Annals of Statistics 29, 1165-1188.",
    "storey": "Storey JD, Tibshirani R (2003). Statistical significance for genomewide studies. PNAS 100, 9440-9445.",
    "holm": "Holm S (1979). A simple sequentially rejective multiple test procedure. Scandinavian Journal of "
    "Statistics 6, 65-70.",
    "ihw": "Ignatiadis N, Klaus B, Zaugg JB, Huber W (2016). Data-driven hypothesis weighting increases detection "
    "power in genome-scale multiple testing. Nature Methods 13, 577-580.",
    "efron": "Efron B (2004). Large-scale simultaneous hypothesis testing: the choice of a null hypothesis. JASA 99, "
    "96-104.",
    "discrete-bh": "Döhler S, Durand G, Roquain E (2018). New FDR bounds for discrete and heterogeneous tests. "
    "Electronic Journal of Statistics 12, 1867-1900.",
    "tdc": "Elias JE, Gygi SP (2007). Target-decoy search strategy for increased confidence in large-scale protein "
    "identifications by mass spectrometry. Nature Methods 4, 207-214.",
    "stepdown": "Luo D, Ebadi A, Emery K, He Y, Noble WS, Keich U (2023). Competition-based control of the false "
    "discovery proportion. Biometrics 79, 3472-3484.",
    "partially-bayes": "Ignatiadis N, Sen B. Empirical partially Bayes multiple testing. arXiv:2303.02887.",
    "moderated-t": "Smyth GK (2004). Linear models and empirical Bayes methods for assessing differential expression "
    "in microarray experiments. Statistical Applications in Genetics and Molecular Biology 3, 3.",
    "treat": "McCarthy DJ, Smyth GK (2009). Testing significance relative to a fold-change threshold is a TREAT. "
    "Bioinformatics 25, 765-771.",
    "winkler": "Winkler AM, Ridgway GR, Webster MA, Smith SM, Nichols TE (2014). Permutation inference for the general "
    "linear model. NeuroImage 92, 381-397.",
    "tximport": "Soneson C, Love MI, Robinson MD (2015). Differential analyses for RNA-seq: transcript-level estimates "
    "improve gene-level inferences. F1000Research 4, 1521.",
    "tmm": "Robinson MD, Oshlack A (2010). A scaling normalization method for differential expression analysis of "
    "RNA-seq data. Genome Biology 11, R25.",
    "median-ratio": "Anders S, Huber W (2010). Differential expression analysis for sequence count data. Genome "
    "Biology 11, R106.",
    "simes": "Simes RJ (1986). An improved Bonferroni procedure for multiple tests of significance. Biometrika 73, "
    "751-754.",
    "families": "Benjamini Y, Bogomolov M (2014). Selective inference on multiple families of hypotheses. JRSS B 76, "
    "297-318.",
    "camera": "Wu D, Smyth GK (2012). Camera: a competitive gene set test accounting for inter-gene correlation. "
    "Nucleic Acids Research 40, e133.",
    "dss": "Park Y, Wu H (2016). Differential methylation analysis for BS-seq data under general experimental design. "
    "Bioinformatics 32, 1446-1453.",
    "reset": "Freestone J, Käll L, Noble WS, Keich U (2025). How to train a postprocessor for tandem mass spectrometry "
    "proteomics database search while maintaining control of the false discovery rate. Journal of Proteome Research.",
    "picked": "Savitski MM, Wilhelm M, Hahne H, Kuster B, Bantscheff M (2015). A scalable approach for protein false "
    "discovery rate estimation in large proteomic data sets. Molecular & Cellular Proteomics 14, 2394-2404.",
    "picked-groups": "The M, Samaras P, Kuster B, Wilhelm M (2022). Reanalysis of ProteomicsDB using an accurate, "
    "sensitive, and scalable false discovery rate estimation approach for protein groups. Molecular & Cellular "
    "Proteomics 21, 100437.",
}
