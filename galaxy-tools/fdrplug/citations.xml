<macros>
    <xml name="cite_clipper">
        <citation type="bibtex">@article{clipper,
            author = {Ge, X. and Chen, Y. E. and Song, D. and McDermott, M. and Woyshner, K. and Manousopoulou, A. and Wang, N. and Li, W. and Wang, L. D. and Li, J. J.},
            title = {Clipper: p-value-free FDR control on high-throughput data from two conditions},
            journal = {Genome Biology}, volume = {22}, pages = {288}, year = {2021}, doi = {10.1186/s13059-021-02506-9}}</citation>
    </xml>
    <xml name="cite_iteb">
        <citation type="bibtex">@unpublished{iteb,
            author = {Guan, L. and Chen, X. and Wong, W. H.},
            title = {Detecting strong signals in gene perturbation experiments: an adaptive approach with power guarantee and FDR control},
            note = {Preprint}}</citation>
    </xml>
    <xml name="cite_bh">
        <citation type="bibtex">@article{bh,
            author = {Benjamini, Y. and Hochberg, Y.},
            title = {Controlling the false discovery rate: a practical and powerful approach to multiple testing},
            journal = {Journal of the Royal Statistical Society B}, volume = {57}, pages = {289-300}, year = {1995}}</citation>
    </xml>
    <xml name="cite_storey">
        <citation type="bibtex">@article{storey,
            author = {Storey, J. D. and Tibshirani, R.},
            title = {Statistical significance for genomewide studies},
            journal = {PNAS}, volume = {100}, pages = {9440-9445}, year = {2003}}</citation>
    </xml>
    <xml name="cite_efron">
        <citation type="bibtex">@article{efron,
            author = {Efron, B.},
            title = {Large-scale simultaneous hypothesis testing: the choice of a null hypothesis},
            journal = {Journal of the American Statistical Association}, volume = {99}, pages = {96-104}, year = {2004}}</citation>
    </xml>
    <xml name="cite_adafdr">
        <citation type="bibtex">@article{adafdr,
            author = {Zhang, M. J. and Xia, F. and Zou, J.},
            title = {Fast and covariate-adaptive method amplifies detection power in large-scale multiple hypothesis testing},
            journal = {Nature Communications}, volume = {10}, pages = {3433}, year = {2019}}</citation>
    </xml>
    <xml name="cite_ihw">
        <citation type="bibtex">@article{ihw,
            author = {Ignatiadis, N. and Klaus, B. and Zaugg, J. B. and Huber, W.},
            title = {Data-driven hypothesis weighting increases detection power in genome-scale multiple testing},
            journal = {Nature Methods}, volume = {13}, pages = {577-580}, year = {2016}, doi = {10.1038/nmeth.3885}}</citation>
    </xml>
    <xml name="cite_discrete">
        <citation type="bibtex">@unpublished{weighted,
            author = {Chen, X. and Doerge, R. W.},
            title = {A weighted FDR procedure under discrete and heterogeneous null distributions},
            note = {Preprint}}</citation>
        <citation type="bibtex">@article{discretebh,
            author = {Döhler, S. and Durand, G. and Roquain, E.},
            title = {New FDR bounds for discrete and heterogeneous tests},
            journal = {Electronic Journal of Statistics}, volume = {12}, pages = {1867-1900}, year = {2018}, doi = {10.1214/18-EJS1441}}</citation>
    </xml>
    <xml name="cite_tdc">
        <citation type="bibtex">@article{tdc,
            author = {Elias, J. E. and Gygi, S. P.},
            title = {Target-decoy search strategy for increased confidence in large-scale protein identifications by mass spectrometry},
            journal = {Nature Methods}, volume = {4}, pages = {207-214}, year = {2007}, doi = {10.1038/nmeth1019}}</citation>
        <citation type="bibtex">@unpublished{bands,
            author = {Ebadi, A. and Luo, D. and Freestone, J. and Noble, W. S. and Keich, U.},
            title = {Bounding the FDP in competition-based control of the FDR},
            note = {Preprint}, year = {2023}}</citation>
    </xml>
    <xml name="cite_thinning">
        <citation type="bibtex">@article{thinning,
            author = {Gerard, D.},
            title = {Data-based RNA-seq simulations by binomial thinning},
            journal = {BMC Bioinformatics}, volume = {21}, pages = {206}, year = {2020}}</citation>
    </xml>
    <xml name="cite_families">
        <citation type="bibtex">@article{families,
            author = {Benjamini, Y. and Bogomolov, M.},
            title = {Selective inference on multiple families of hypotheses},
            journal = {Journal of the Royal Statistical Society B}, volume = {76}, pages = {297-318}, year = {2014}}</citation>
    </xml>
    <xml name="cite_camera">
        <citation type="bibtex">@article{camera,
            author = {Wu, D. and Smyth, G. K.},
            title = {Camera: a competitive gene set test accounting for inter-gene correlation},
            journal = {Nucleic Acids Research}, volume = {40}, pages = {e133}, year = {2012}}</citation>
    </xml>
    <xml name="cite_picked">
        <citation type="bibtex">@article{picked,
            author = {The, M. and Samaras, P. and Kuster, B. and Wilhelm, M.},
            title = {Reanalysis of ProteomicsDB using an accurate, sensitive, and scalable false discovery rate estimation approach for protein groups},
            journal = {Molecular and Cellular Proteomics}, volume = {21}, pages = {100437}, year = {2022}}</citation>
    </xml>
    <xml name="cite_reset">
        <citation type="bibtex">@article{reset,
            author = {Freestone, J. and Käll, L. and Noble, W. S. and Keich, U.},
            title = {How to train a postprocessor for tandem mass spectrometry proteomics database search while maintaining control of the false discovery rate},
            journal = {Journal of Proteome Research}, year = {2025}}</citation>
    </xml>
</macros>
