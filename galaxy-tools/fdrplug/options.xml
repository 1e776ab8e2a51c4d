<macros>
    <!-- Written by generate_options.py. Do not edit; run 'make galaxy-xml'. -->
    <token name="@TOOL_VERSION@">0.2.0</token>
    <xml name="clipper_options">
        <param argument="--analysis" type="select" label="Analysis" help="'differential' finds changes either way; 'enrichment' only higher values in the treatment">
            <option value="differential" selected="true">Differential</option>
            <option value="enrichment">Enrichment</option>
        </param>
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--normalize" type="select" label="Normalisation" help="'auto' scales and logs counts and raw intensities, and leaves log values alone">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="tmm">TMM, as in edgeR (tmm)</option>
            <option value="median-ratio">Median of ratios, as in DESeq2 (median-ratio)</option>
            <option value="intensity">As raw intensities (intensity)</option>
            <option value="log">Logs only, no scaling (log)</option>
            <option value="none">None</option>
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--score" type="select" label="Contrast score" help="One of the paper's scores; it then runs the paper's procedure">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="minus">Minus</option>
                <option value="max">Max</option>
                <option value="t">t statistic (t)</option>
            </param>
            <param argument="--procedure" type="select" label="Thresholding procedure" help="One of the paper's procedures in place of the default">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="bc">Barber-Candès (bc)</option>
                <option value="gz">Gimenez-Zou (gz)</option>
                <option value="abh">Adaptive Benjamini-Hochberg (abh)</option>
            </param>
            <param argument="--n-permutations" type="integer" optional="true" label="Number of permutations" help="With how many other splits of the samples the true one competes. Leave it empty for 'auto'">
                <validator type="in_range" min="1" max="100000" />
            </param>
            <param argument="--kind" type="select" label="Kind of data" help="'auto' tells it from the values; a note says what they were taken for">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="counts">Counts</option>
                <option value="intensities">Intensities</option>
                <option value="logs">Logs</option>
                <option value="proportions">Proportions</option>
            </param>
            <param argument="--log-base" type="text" value="auto" label="Base of the logs" help="For log values. 'auto' is 2, but in AnnData its own or e. Type one of 'auto', '2', 'e', '10' or a number above 1">
                <expand macro="verbatim" />
            </param>
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Run the paper's procedure with the paper's defaults" />
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@CLIPPER_OPTIONS@">
        --analysis '$analysis'
        --alpha '$alpha'
        --score '$advanced.score'
        --procedure '$advanced.procedure'
        #if str($advanced.n_permutations)
            --n-permutations '$advanced.n_permutations'
        #end if
        --normalize '$normalize'
        --kind '$advanced.kind'
        --log-base $quoted($advanced.log_base)
        $advanced.published
        --seed '$advanced.seed'
    </token>
    <xml name="iteb_options">
        <param argument="--estimator" type="select" label="Estimator" help="How the spread of the small effects is estimated; 'iteb' is the paper's choice">
            <option value="iteb" selected="true">ITEB</option>
            <option value="truncated-mle">Truncated maximum likelihood (truncated-mle)</option>
            <option value="central-matching">Central matching</option>
        </param>
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--alternative" type="select" label="Direction" help="'less' looks only for features that the treatment lowers, 'greater' for those it raises">
            <option value="two-sided" selected="true">Either direction (two-sided)</option>
            <option value="less">Lower in the treatment (less)</option>
            <option value="greater">Higher in the treatment (greater)</option>
        </param>
        <param argument="--error-rate" type="select" label="Error rate" help="'fdr' limits the share of false discoveries, 'fwer' the chance of even one">
            <option value="fdr" selected="true">False discovery rate (fdr)</option>
            <option value="fwer">Family-wise error rate (fwer)</option>
        </param>
        <param argument="--normalize" type="select" label="Normalisation" help="'auto' scales and logs counts and raw intensities, and leaves log values alone">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="tmm">TMM, as in edgeR (tmm)</option>
            <option value="median-ratio">Median of ratios, as in DESeq2 (median-ratio)</option>
            <option value="intensity">As raw intensities (intensity)</option>
            <option value="log">Logs only, no scaling (log)</option>
            <option value="none">None</option>
        </param>
        <param argument="--variance" type="select" label="Variance" help="'pooled' takes both conditions to be equally noisy; 'welch' does not">
            <option value="pooled" selected="true">Pooled</option>
            <option value="welch">Welch</option>
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--kind" type="select" label="Kind of data" help="'auto' tells it from the values; a note says what they were taken for">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="counts">Counts</option>
                <option value="intensities">Intensities</option>
                <option value="logs">Logs</option>
                <option value="proportions">Proportions</option>
            </param>
            <param argument="--log-base" type="text" value="auto" label="Base of the logs" help="For log values. 'auto' is 2, but in AnnData its own or e. Type one of 'auto', '2', 'e', '10' or a number above 1">
                <expand macro="verbatim" />
            </param>
            <param argument="--test" type="select" label="Test" help="'auto' and 'empirical-bayes' learn from the variances of all features; 'satterthwaite' is the paper's test">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="satterthwaite">Satterthwaite</option>
                <option value="empirical-bayes">Empirical Bayes</option>
            </param>
            <param argument="--tau2" type="float" optional="true" min="0" label="Known tau2" help="The variance of the small effects, in place of its estimate; 0 gives the t-test" />
            <param argument="--alpha1" type="float" value="0.1" label="alpha1" help="For 'iteb': the FDR at which effects are set aside as strong">
                <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
            </param>
            <param argument="--alpha2" type="float" value="0.01" label="alpha2" help="For 'iteb': the largest p-value of an effect set aside">
                <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
            </param>
            <param argument="--leave-out" type="float" value="0.2" label="Share left out" help="For the other estimators: the share of largest effects that they ignore">
                <validator type="in_range" min="0" max="0.8" exclude_min="true" />
            </param>
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Use the paper's test, which often runs above alpha" />
        </section>
    </xml>
    <token name="@ITEB_OPTIONS@">
        --estimator '$estimator'
        --alpha '$alpha'
        --alternative '$alternative'
        --error-rate '$error_rate'
        --normalize '$normalize'
        --kind '$advanced.kind'
        --log-base $quoted($advanced.log_base)
        --variance '$variance'
        --test '$advanced.test'
        #if str($advanced.tau2)
            --tau2 '$advanced.tau2'
        #end if
        --alpha1 '$advanced.alpha1'
        --alpha2 '$advanced.alpha2'
        --leave-out '$advanced.leave_out'
        $advanced.published
    </token>
    <xml name="compare_options">
        <param argument="--hidden-factors" type="boolean" truevalue="--hidden-factors" falsevalue="--no-hidden-factors" checked="true" label="Allow for hidden factors" help="Estimate what the samples share beyond the design, such as an unlisted batch" />
        <param argument="--lfc-threshold" type="float" value="0" min="0" label="Least log2 fold change" help="Find changes that are larger than this. It is tested, not filtered" />
        <param argument="--fdr-scope" type="select" label="Scope of the FDR" help="Whether it holds in each comparison's list (each cell type's), or over all together">
            <option value="comparison" selected="true">Each comparison (comparison)</option>
            <option value="overall">All comparisons together (overall)</option>
        </param>
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--kind" type="select" label="Kind of data" help="'auto' tells it from the values; a note says what they were taken for">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="counts">Counts</option>
                <option value="intensities">Intensities</option>
                <option value="logs">Logs</option>
                <option value="proportions">Proportions</option>
            </param>
            <param argument="--log-base" type="text" value="auto" label="Base of the logs" help="For log values. 'auto' is 2, but in AnnData its own or e. Type one of 'auto', '2', 'e', '10' or a number above 1">
                <expand macro="verbatim" />
            </param>
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@COMPARE_OPTIONS@">
        $hidden_factors
        --lfc-threshold '$lfc_threshold'
        --kind '$advanced.kind'
        --log-base $quoted($advanced.log_base)
        --fdr-scope '$fdr_scope'
        --alpha '$alpha'
        --seed '$advanced.seed'
    </token>
    <xml name="gene_sets_options">
        <param argument="--min-set-size" type="integer" value="5" min="2" label="Smallest gene set" help="A set with fewer of the tested genes is not tested" />
        <param argument="--max-set-size" type="integer" optional="true" min="2" label="Largest gene set" help="A set with more of the tested genes is not tested" />
    </xml>
    <token name="@GENE_SETS_OPTIONS@">
        --min-set-size '$sets.min_set_size'
        #if str($sets.max_set_size)
            --max-set-size '$sets.max_set_size'
        #end if
    </token>
    <xml name="abundance_options">
        <param argument="--min-cells" type="integer" value="10" min="0" label="Least number of cells" help="A sample with fewer cells in a group is left out, and listed" />
        <param argument="--fdr-scope" type="select" label="Scope of the FDR" help="Whether it holds in each comparison's list (each cell type's), or over all together">
            <option value="comparison" selected="true">Each comparison (comparison)</option>
            <option value="overall">All comparisons together (overall)</option>
        </param>
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
    </xml>
    <token name="@ABUNDANCE_OPTIONS@">
        --min-cells '$min_cells'
        --fdr-scope '$fdr_scope'
        --alpha '$alpha'
    </token>
    <xml name="adjust_options">
        <param argument="--method" type="select" label="Procedure" help="'bh', 'by' and 'storey' control the FDR; 'holm' and 'bonferroni' any false discovery">
            <option value="bh" selected="true">Benjamini-Hochberg (bh)</option>
            <option value="by">Benjamini-Yekutieli (by)</option>
            <option value="storey">Storey's q-value (storey)</option>
            <option value="holm">Holm</option>
            <option value="bonferroni">Bonferroni</option>
        </param>
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--fdr-scope" type="select" label="Scope of the FDR" help="Whether it holds in each comparison's list (each cell type's), or over all together">
            <option value="comparison" selected="true">Each comparison (comparison)</option>
            <option value="overall">All comparisons together (overall)</option>
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--n-tests" type="integer" optional="true" min="1" label="Number of tests" help="How many tests were run, if the table holds only some" />
            <param argument="--pi0" type="text" value="auto" label="Share of true nulls (pi0)" help="For 'storey': an estimator, or the share. Type one of 'auto', 'smoother', 'bootstrap', 'half' or a number above 0 and at most 1">
                <expand macro="verbatim" />
            </param>
        </section>
    </xml>
    <token name="@ADJUST_OPTIONS@">
        --method '$statistic.method'
        --alpha '$statistic.alpha'
        #if str($statistic.advanced.n_tests)
            --n-tests '$statistic.advanced.n_tests'
        #end if
        --pi0 $quoted($statistic.advanced.pi0)
        --fdr-scope '$statistic.fdr_scope'
    </token>
    <xml name="local_fdr_options">
        <param argument="--null" type="select" label="Null distribution" help="'empirical' is fitted to the centre of the z-scores; 'theoretical' is N(0, 1)">
            <option value="empirical" selected="true">Empirical</option>
            <option value="theoretical">Theoretical</option>
        </param>
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
    </xml>
    <token name="@LOCAL_FDR_OPTIONS@">
        --null '$statistic.null'
        --alpha '$statistic.alpha'
    </token>
    <xml name="adafdr_options">
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--fast" type="boolean" truevalue="--fast" falsevalue="" checked="false" label="Fast mode" help="Stop at the first estimate of the threshold, without optimising it" />
        <section name="advanced" title="Advanced options">
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Run the paper's procedure with the paper's defaults" />
            <param argument="--n-tests" type="integer" optional="true" min="1" label="Number of tests" help="How many tests were run, if the table holds only some" />
            <param argument="--mirror" type="select" label="Mirror estimate" help="'narrow' is the paper's and needs very many discoveries; 'wide' counts all p-values above one half">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="narrow">Narrow</option>
                <option value="wide">Wide</option>
            </param>
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@ADAFDR_OPTIONS@">
        --alpha '$alpha'
        $fast
        $advanced.published
        #if str($advanced.n_tests)
            --n-tests '$advanced.n_tests'
        #end if
        --mirror '$advanced.mirror'
        --seed '$advanced.seed'
    </token>
    <xml name="ihw_options">
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--categorical" type="boolean" truevalue="--categorical" falsevalue="" checked="false" label="Categorical" help="The covariate's numbers are labels of groups" />
            <param argument="--n-bins" type="integer" optional="true" label="Bins" help="For a numeric covariate. One per 1,500 tests, up to 40, unless set">
                <validator type="in_range" min="1" max="64" />
            </param>
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@IHW_OPTIONS@">
        --alpha '$alpha'
        $advanced.categorical
        #if str($advanced.n_bins)
            --n-bins '$advanced.n_bins'
        #end if
        --seed '$advanced.seed'
    </token>
    <xml name="addon_options">
        <param argument="--method" type="select" label="Method" help="'auto' is 'ihw' with the expression level as covariate where the table allows it, and otherwise 'bh'">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="ihw">Independent hypothesis weighting (ihw)</option>
            <option value="adafdr">AdaFDR</option>
            <option value="iteb">ITEB</option>
            <option value="storey">Storey's q-value (storey)</option>
            <option value="bh">Benjamini-Hochberg (bh)</option>
        </param>
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--lfc-threshold" type="float" value="0" min="0" label="Log2 fold change to exceed" help="Test against this change in place of no change" />
        <param argument="--fdr-scope" type="select" label="Scope of the FDR" help="Whether it holds in each comparison's list (each cell type's), or over all together">
            <option value="comparison" selected="true">Each comparison (comparison)</option>
            <option value="overall">All comparisons together (overall)</option>
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--n-tests" type="integer" optional="true" min="1" label="Number of tests" help="How many tests were run, if the table holds only some" />
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@ADDON_OPTIONS@">
        --method '$method'
        --alpha '$alpha'
        --lfc-threshold '$lfc_threshold'
        #if str($advanced.n_tests)
            --n-tests '$advanced.n_tests'
        #end if
        --fdr-scope '$fdr_scope'
        --seed '$advanced.seed'
    </token>
    <xml name="discrete_options">
        <param argument="--test" type="select" label="Test" help="'auto' is Fisher's with totals, the negative binomial with replicates, and else the binomial">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="binomial">Binomial</option>
            <option value="fisher">Fisher's exact test (fisher)</option>
            <option value="negative-binomial">Negative binomial</option>
        </param>
        <param argument="--alternative" type="select" label="Alternative" help="'greater' looks only for features that are higher in the treatment, 'less' for lower">
            <option value="two-sided" selected="true">Either direction (two-sided)</option>
            <option value="greater">Higher in the treatment (greater)</option>
            <option value="less">Lower in the treatment (less)</option>
        </param>
        <param argument="--ratio" type="float" value="1.0" label="Depth ratio" help="For the binomial test: the treatment's depth over the control's">
            <validator type="in_range" min="0" max="1000000000" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--normalize" type="select" label="Normalisation" help="For the negative binomial test. 'auto' is 'tmm', but 'none' if the dispersion is given">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="tmm">TMM, as in edgeR (tmm)</option>
            <option value="median-ratio">Median of ratios, as in DESeq2 (median-ratio)</option>
            <option value="none">None</option>
        </param>
        <param argument="--min-coverage" type="integer" value="1" min="1" label="Least coverage" help="For methylation files: a sample with fewer reads at a site is left out there" />
        <param argument="--method" type="select" label="Procedure" help="'weighted' finds the most when effects are common; 'discrete-bh' is proved">
            <option value="weighted" selected="true">Weighted</option>
            <option value="generalized">Generalized</option>
            <option value="discrete-bh">Discrete Benjamini-Hochberg (discrete-bh)</option>
        </param>
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--dispersion" type="float" optional="true" min="0" label="Dispersion" help="For the negative binomial test; estimated unless set" />
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Run the paper's procedure with the paper's defaults" />
            <param argument="--n-groups" type="integer" optional="true" label="Groups" help="For 'weighted': how many groups of similar tests">
                <validator type="in_range" min="1" max="1000" />
            </param>
            <param argument="--grouping" type="select" label="Grouping" help="By quantiles of the counts, or the paper's Algorithm 1 on either measure">
                <option value="quantile" selected="true">Quantile</option>
                <option value="divergence">Divergence</option>
                <option value="distance">Distance</option>
            </param>
            <param argument="--pi0-lambda" type="float" value="0.5" label="Lambda" help="P-values above this estimate the share of nulls">
                <validator type="in_range" min="0" max="0.99" />
            </param>
            <param argument="--epsilon" type="float" value="1.0" label="Epsilon" help="How much of the bias from discreteness is removed">
                <validator type="in_range" min="0" max="1" />
            </param>
            <param argument="--tuning" type="select" label="Tuning" help="'bootstrap' chooses lambda and epsilon itself">
                <option value="fixed" selected="true">Fixed</option>
                <option value="bootstrap">Bootstrap</option>
            </param>
            <param argument="--variant" type="select" label="Variant" help="For 'discrete-bh'. An adaptive variant finds at least what the plain one does">
                <option value="adaptive-step-up" selected="true">Adaptive step up</option>
                <option value="adaptive-step-down">Adaptive step down</option>
                <option value="step-up">Step up</option>
                <option value="step-down">Step down</option>
            </param>
        </section>
    </xml>
    <token name="@DISCRETE_OPTIONS@">
        --test '$test'
        --alternative '$alternative'
        --ratio '$ratio'
        #if str($advanced.dispersion)
            --dispersion '$advanced.dispersion'
        #end if
        --normalize '$normalize'
        --min-coverage '$min_coverage'
        --method '$method'
        --alpha '$alpha'
        $advanced.published
        #if str($advanced.n_groups)
            --n-groups '$advanced.n_groups'
        #end if
        --grouping '$advanced.grouping'
        --pi0-lambda '$advanced.pi0_lambda'
        --epsilon '$advanced.epsilon'
        --tuning '$advanced.tuning'
        --variant '$advanced.variant'
    </token>
    <xml name="tdc_options">
        <param argument="--score" type="data_column" data_ref="psms" use_header_names="true" optional="true" label="Score column" help="Leave it empty if the file has the usual column names" />
        <param argument="--direction" type="select" label="Better scores are" help="'auto' takes p-values, e-values and error rates as better low, the rest as high">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="higher">Higher</option>
            <option value="lower">Lower</option>
        </param>
        <param argument="--level" type="select" label="Level" help="List peptide-spectrum matches, distinct peptides, or protein groups">
            <option value="psm" selected="true">Peptide-spectrum matches (psm)</option>
            <option value="peptide">Peptides (peptide)</option>
            <option value="protein">Protein groups (protein)</option>
        </param>
        <param argument="--rescore" type="boolean" truevalue="--rescore" falsevalue="" checked="false" label="Rescore" help="Learn a better score from the search's other columns, as in a .pin file (RESET)" />
        <param argument="--decoy-prefix" type="text" optional="true" label="Decoy prefix" help="How decoy proteins begin; decoy_, rev_ and the like are found unless set">
            <expand macro="verbatim" />
        </param>
        <param argument="--method" type="select" label="Method" help="Competition, or Clipper's contrast of target and decoy, which needs separate searches">
            <option value="tdc" selected="true">Target-decoy competition (tdc)</option>
            <option value="clipper">Clipper</option>
        </param>
        <param argument="--alpha" type="float" value="0.01" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--error-rate" type="select" label="Error rate" help="'fdr' holds the false share on average; 'fdp' holds it in this list, at the confidence">
            <option value="fdr" selected="true">False discovery rate (fdr)</option>
            <option value="fdp">False discovery proportion (fdp)</option>
        </param>
        <param argument="--confidence" type="float" value="0.95" label="Confidence" help="How surely a bound on the false discovery proportion holds">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--fdp-method" type="select" label="FDP procedure" help="For 'fdp': FDP-SD, which usually finds the most, or one of the bands">
                <option value="stepdown" selected="true">Stepdown</option>
                <option value="uniform">Uniform</option>
                <option value="standardized">Standardized</option>
                <option value="kr">Katsevich-Ramdas (kr)</option>
            </param>
            <param argument="--label" type="data_column" data_ref="psms" use_header_names="true" optional="true" label="Label column" help="Leave it empty if the file has the usual column names" />
            <param argument="--spectrum" type="data_column" data_ref="psms" use_header_names="true" optional="true" multiple="true" label="Spectrum columns" help="Leave it empty if the file has the usual column names" />
            <param argument="--entrapment-prefix" type="text" optional="true" label="Entrapment prefix" help="How known false targets begin; mimic and entrapment unless set">
                <expand macro="verbatim" />
            </param>
            <param argument="--decoys-per-target" type="integer" value="1" label="Decoys per target" help="How many decoy databases were searched">
                <validator type="in_range" min="1" max="100" />
            </param>
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Run the paper's procedure with the paper's defaults" />
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
        <expand macro="typed_columns">
            <expand macro="optional_text" argument="--score" label="Score column" />
            <expand macro="optional_text" argument="--label" label="Label column" />
            <expand macro="optional_text" argument="--spectrum" label="Spectrum columns" />
        </expand>
    </xml>
    <token name="@TDC_OPTIONS@">
        #if $picked($score, $typed.score)
            --score $quoted(','.join($picked($score, $typed.score)))
        #end if
        --direction '$direction'
        --level '$level'
        $rescore
        #if $decoy_prefix
            --decoy-prefix $quoted($decoy_prefix)
        #end if
        --method '$method'
        --alpha '$alpha'
        --error-rate '$error_rate'
        --confidence '$confidence'
        --fdp-method '$advanced.fdp_method'
        #if $picked($advanced.label, $typed.label)
            --label $quoted(','.join($picked($advanced.label, $typed.label)))
        #end if
        #if $picked($advanced.spectrum, $typed.spectrum)
            --spectrum $quoted(','.join($picked($advanced.spectrum, $typed.spectrum)))
        #end if
        #if $advanced.entrapment_prefix
            --entrapment-prefix $quoted($advanced.entrapment_prefix)
        #end if
        --decoys-per-target '$advanced.decoys_per_target'
        $advanced.published
        --seed '$advanced.seed'
    </token>
    <xml name="peaks_options">
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--already-scaled" type="boolean" truevalue="--already-scaled" falsevalue="" checked="false" label="Tracks are already scaled" help="Leave their depths alone, as MACS's own pileup and lambda tracks need" />
        <section name="advanced" title="Advanced options">
            <param argument="--score" type="select" label="Contrast score" help="'auto' is minus with equal numbers of tracks, and otherwise max">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="minus">Minus</option>
                <option value="max">Max</option>
            </param>
            <param argument="--n-permutations" type="integer" optional="true" min="1" label="Permutations" help="'auto' is none with equal numbers of tracks, and otherwise 1. Leave it empty for 'auto'" />
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@PEAKS_OPTIONS@">
        --alpha '$alpha'
        $already_scaled
        --score '$advanced.score'
        #if str($advanced.n_permutations)
            --n-permutations '$advanced.n_permutations'
        #end if
        --seed '$advanced.seed'
    </token>
    <xml name="hic_options">
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--resolution" type="integer" optional="true" min="1" label="Resolution" help="The bin size in bases. It picks one of an .mcool file's maps" />
        <param argument="--chromosome" type="text" optional="true" label="Chromosome" help="Test only this one. It also names that of files with three columns">
            <expand macro="verbatim" />
        </param>
        <param argument="--min-count" type="float" value="1.0" min="0" label="Least mean count" help="Pairs of bins with fewer contacts per sample are left out" />
        <section name="advanced" title="Advanced options">
            <param argument="--max-distance" type="integer" optional="true" min="0" label="Largest distance" help="Pairs of bins more bases apart are left out" />
            <param argument="--n-permutations" type="integer" optional="true" label="Number of permutations" help="With how many other splits of the samples the true one competes. Leave it empty for 'auto'">
                <validator type="in_range" min="1" max="100000" />
            </param>
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Run the paper's procedure with the paper's defaults" />
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@HIC_OPTIONS@">
        --alpha '$alpha'
        #if str($resolution)
            --resolution '$resolution'
        #end if
        #if $chromosome
            --chromosome $quoted($chromosome)
        #end if
        --min-count '$min_count'
        #if str($advanced.max_distance)
            --max-distance '$advanced.max_distance'
        #end if
        #if str($advanced.n_permutations)
            --n-permutations '$advanced.n_permutations'
        #end if
        $advanced.published
        --seed '$advanced.seed'
    </token>
    <xml name="check_options">
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--n-draws" type="integer" value="100" label="Draws" help="How many data sets with a known truth to make. More narrow the intervals">
            <validator type="in_range" min="2" max="10000" />
        </param>
        <param argument="--normalize" type="select" label="Normalisation" help="'auto' scales and logs counts and raw intensities, and leaves log values alone">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="tmm">TMM, as in edgeR (tmm)</option>
            <option value="median-ratio">Median of ratios, as in DESeq2 (median-ratio)</option>
            <option value="intensity">As raw intensities (intensity)</option>
            <option value="log">Logs only, no scaling (log)</option>
            <option value="none">None</option>
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--changed" type="float" value="0.1" label="Share changed" help="The share of the features that a draw changes">
                <validator type="in_range" min="0.01" max="0.9" />
            </param>
            <param argument="--fold-change" type="float" value="2.0" label="Fold change" help="By how much they change, half up and half down">
                <validator type="in_range" min="1" max="1000" exclude_min="true" />
            </param>
            <param argument="--kind" type="select" label="Kind of data" help="'auto' tells it from the values; a note says what they were taken for">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="counts">Counts</option>
                <option value="intensities">Intensities</option>
                <option value="logs">Logs</option>
                <option value="proportions">Proportions</option>
            </param>
            <param argument="--log-base" type="text" value="auto" label="Base of the logs" help="For log values. 'auto' is 2, but in AnnData its own or e. Type one of 'auto', '2', 'e', '10' or a number above 1">
                <expand macro="verbatim" />
            </param>
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@CHECK_OPTIONS@">
        --alpha '$alpha'
        --n-draws '$n_draws'
        --changed '$advanced.changed'
        --fold-change '$advanced.fold_change'
        --normalize '$normalize'
        --kind '$advanced.kind'
        --log-base $quoted($advanced.log_base)
        --seed '$advanced.seed'
    </token>
    <xml name="cells_options">
        <param argument="--min-cells" type="integer" value="10" min="0" label="Least number of cells" help="A sample with fewer cells in a group is left out, and listed" />
        <param argument="--fdr-scope" type="select" label="Scope of the FDR" help="Whether it holds in each comparison's list (each cell type's), or over all together">
            <option value="comparison" selected="true">Each comparison (comparison)</option>
            <option value="overall">All comparisons together (overall)</option>
        </param>
    </xml>
    <token name="@CELLS_OPTIONS@">
        --min-cells '$min_cells'
        --fdr-scope '$fdr_scope'
    </token>
    <xml name="cells_compare_options">
        <param argument="--hidden-factors" type="boolean" truevalue="--hidden-factors" falsevalue="--no-hidden-factors" checked="true" label="Allow for hidden factors" help="Estimate what the samples share beyond the design, such as an unlisted batch" />
        <param argument="--lfc-threshold" type="float" value="0" min="0" label="Least log2 fold change" help="Find changes that are larger than this. It is tested, not filtered" />
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--kind" type="select" label="Kind of data" help="'auto' tells it from the values; a note says what they were taken for">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="counts">Counts</option>
                <option value="intensities">Intensities</option>
                <option value="logs">Logs</option>
                <option value="proportions">Proportions</option>
            </param>
            <param argument="--log-base" type="text" value="auto" label="Base of the logs" help="For log values. 'auto' is 2, but in AnnData its own or e. Type one of 'auto', '2', 'e', '10' or a number above 1">
                <expand macro="verbatim" />
            </param>
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@CELLS_COMPARE_OPTIONS@">
        $engine.hidden_factors
        --lfc-threshold '$engine.lfc_threshold'
        --kind '$engine.advanced.kind'
        --log-base $quoted($engine.advanced.log_base)
        --alpha '$engine.alpha'
        --seed '$engine.advanced.seed'
    </token>
    <xml name="cells_clipper_options">
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--analysis" type="select" label="Analysis" help="'differential' finds changes either way; 'enrichment' only higher values in the treatment">
            <option value="differential" selected="true">Differential</option>
            <option value="enrichment">Enrichment</option>
        </param>
        <param argument="--normalize" type="select" label="Normalisation" help="'auto' scales and logs counts and raw intensities, and leaves log values alone">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="tmm">TMM, as in edgeR (tmm)</option>
            <option value="median-ratio">Median of ratios, as in DESeq2 (median-ratio)</option>
            <option value="intensity">As raw intensities (intensity)</option>
            <option value="log">Logs only, no scaling (log)</option>
            <option value="none">None</option>
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--score" type="select" label="Contrast score" help="One of the paper's scores; it then runs the paper's procedure">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="minus">Minus</option>
                <option value="max">Max</option>
                <option value="t">t statistic (t)</option>
            </param>
            <param argument="--procedure" type="select" label="Thresholding procedure" help="One of the paper's procedures in place of the default">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="bc">Barber-Candès (bc)</option>
                <option value="gz">Gimenez-Zou (gz)</option>
                <option value="abh">Adaptive Benjamini-Hochberg (abh)</option>
            </param>
            <param argument="--n-permutations" type="integer" optional="true" label="Number of permutations" help="With how many other splits of the samples the true one competes. Leave it empty for 'auto'">
                <validator type="in_range" min="1" max="100000" />
            </param>
            <param argument="--kind" type="select" label="Kind of data" help="'auto' tells it from the values; a note says what they were taken for">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="counts">Counts</option>
                <option value="intensities">Intensities</option>
                <option value="logs">Logs</option>
                <option value="proportions">Proportions</option>
            </param>
            <param argument="--log-base" type="text" value="auto" label="Base of the logs" help="For log values. 'auto' is 2, but in AnnData its own or e. Type one of 'auto', '2', 'e', '10' or a number above 1">
                <expand macro="verbatim" />
            </param>
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Run the paper's procedure with the paper's defaults" />
            <param argument="--seed" type="integer" value="0" min="0" label="Random seed" help="The same input and seed give the same result" />
        </section>
    </xml>
    <token name="@CELLS_CLIPPER_OPTIONS@">
        --alpha '$engine.alpha'
        --analysis '$engine.analysis'
        --score '$engine.advanced.score'
        --procedure '$engine.advanced.procedure'
        #if str($engine.advanced.n_permutations)
            --n-permutations '$engine.advanced.n_permutations'
        #end if
        --normalize '$engine.normalize'
        --kind '$engine.advanced.kind'
        --log-base $quoted($engine.advanced.log_base)
        $engine.advanced.published
        --seed '$engine.advanced.seed'
    </token>
    <xml name="cells_iteb_options">
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--estimator" type="select" label="Estimator" help="How the spread of the small effects is estimated; 'iteb' is the paper's choice">
            <option value="iteb" selected="true">ITEB</option>
            <option value="truncated-mle">Truncated maximum likelihood (truncated-mle)</option>
            <option value="central-matching">Central matching</option>
        </param>
        <param argument="--alternative" type="select" label="Direction" help="'less' looks only for features that the treatment lowers, 'greater' for those it raises">
            <option value="two-sided" selected="true">Either direction (two-sided)</option>
            <option value="less">Lower in the treatment (less)</option>
            <option value="greater">Higher in the treatment (greater)</option>
        </param>
        <param argument="--error-rate" type="select" label="Error rate" help="'fdr' limits the share of false discoveries, 'fwer' the chance of even one">
            <option value="fdr" selected="true">False discovery rate (fdr)</option>
            <option value="fwer">Family-wise error rate (fwer)</option>
        </param>
        <param argument="--normalize" type="select" label="Normalisation" help="'auto' scales and logs counts and raw intensities, and leaves log values alone">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="tmm">TMM, as in edgeR (tmm)</option>
            <option value="median-ratio">Median of ratios, as in DESeq2 (median-ratio)</option>
            <option value="intensity">As raw intensities (intensity)</option>
            <option value="log">Logs only, no scaling (log)</option>
            <option value="none">None</option>
        </param>
        <param argument="--variance" type="select" label="Variance" help="'pooled' takes both conditions to be equally noisy; 'welch' does not">
            <option value="pooled" selected="true">Pooled</option>
            <option value="welch">Welch</option>
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--kind" type="select" label="Kind of data" help="'auto' tells it from the values; a note says what they were taken for">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="counts">Counts</option>
                <option value="intensities">Intensities</option>
                <option value="logs">Logs</option>
                <option value="proportions">Proportions</option>
            </param>
            <param argument="--log-base" type="text" value="auto" label="Base of the logs" help="For log values. 'auto' is 2, but in AnnData its own or e. Type one of 'auto', '2', 'e', '10' or a number above 1">
                <expand macro="verbatim" />
            </param>
            <param argument="--test" type="select" label="Test" help="'auto' and 'empirical-bayes' learn from the variances of all features; 'satterthwaite' is the paper's test">
                <option value="auto" selected="true">Automatic (auto)</option>
                <option value="satterthwaite">Satterthwaite</option>
                <option value="empirical-bayes">Empirical Bayes</option>
            </param>
            <param argument="--tau2" type="float" optional="true" min="0" label="Known tau2" help="The variance of the small effects, in place of its estimate; 0 gives the t-test" />
            <param argument="--alpha1" type="float" value="0.1" label="alpha1" help="For 'iteb': the FDR at which effects are set aside as strong">
                <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
            </param>
            <param argument="--alpha2" type="float" value="0.01" label="alpha2" help="For 'iteb': the largest p-value of an effect set aside">
                <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
            </param>
            <param argument="--leave-out" type="float" value="0.2" label="Share left out" help="For the other estimators: the share of largest effects that they ignore">
                <validator type="in_range" min="0" max="0.8" exclude_min="true" />
            </param>
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Run the paper's procedure with the paper's defaults" />
        </section>
    </xml>
    <token name="@CELLS_ITEB_OPTIONS@">
        --alpha '$engine.alpha'
        --estimator '$engine.estimator'
        --alternative '$engine.alternative'
        --error-rate '$engine.error_rate'
        --normalize '$engine.normalize'
        --kind '$engine.advanced.kind'
        --log-base $quoted($engine.advanced.log_base)
        --variance '$engine.variance'
        --test '$engine.advanced.test'
        #if str($engine.advanced.tau2)
            --tau2 '$engine.advanced.tau2'
        #end if
        --alpha1 '$engine.advanced.alpha1'
        --alpha2 '$engine.advanced.alpha2'
        --leave-out '$engine.advanced.leave_out'
        $engine.advanced.published
    </token>
    <xml name="cells_discrete_options">
        <param argument="--alpha" type="float" value="0.05" label="Target error rate (alpha)" help="The share of false discoveries that you accept">
            <validator type="in_range" min="0" max="1" exclude_min="true" exclude_max="true" />
        </param>
        <param argument="--test" type="select" label="Test" help="'auto' is the negative binomial, the only one that allows for variation between replicates">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="binomial">Binomial</option>
            <option value="fisher">Fisher's exact test (fisher)</option>
            <option value="negative-binomial">Negative binomial</option>
        </param>
        <param argument="--alternative" type="select" label="Alternative" help="'greater' looks only for features that are higher in the treatment, 'less' for lower">
            <option value="two-sided" selected="true">Either direction (two-sided)</option>
            <option value="greater">Higher in the treatment (greater)</option>
            <option value="less">Lower in the treatment (less)</option>
        </param>
        <param argument="--normalize" type="select" label="Normalisation" help="For the negative binomial test. 'auto' is 'tmm', but 'none' if the dispersion is given">
            <option value="auto" selected="true">Automatic (auto)</option>
            <option value="tmm">TMM, as in edgeR (tmm)</option>
            <option value="median-ratio">Median of ratios, as in DESeq2 (median-ratio)</option>
            <option value="none">None</option>
        </param>
        <param argument="--method" type="select" label="Procedure" help="'weighted' finds the most when effects are common; 'discrete-bh' is proved">
            <option value="weighted" selected="true">Weighted</option>
            <option value="generalized">Generalized</option>
            <option value="discrete-bh">Discrete Benjamini-Hochberg (discrete-bh)</option>
        </param>
        <section name="advanced" title="Advanced options">
            <param argument="--dispersion" type="float" optional="true" min="0" label="Dispersion" help="For the negative binomial test; estimated unless set" />
            <param argument="--published" type="boolean" truevalue="--published" falsevalue="" checked="false" label="As published" help="Run the paper's procedure with the paper's defaults" />
            <param argument="--n-groups" type="integer" optional="true" label="Groups" help="For 'weighted': how many groups of similar tests">
                <validator type="in_range" min="1" max="1000" />
            </param>
            <param argument="--grouping" type="select" label="Grouping" help="By quantiles of the counts, or the paper's Algorithm 1 on either measure">
                <option value="quantile" selected="true">Quantile</option>
                <option value="divergence">Divergence</option>
                <option value="distance">Distance</option>
            </param>
            <param argument="--pi0-lambda" type="float" value="0.5" label="Lambda" help="P-values above this estimate the share of nulls">
                <validator type="in_range" min="0" max="0.99" />
            </param>
            <param argument="--epsilon" type="float" value="1.0" label="Epsilon" help="How much of the bias from discreteness is removed">
                <validator type="in_range" min="0" max="1" />
            </param>
            <param argument="--tuning" type="select" label="Tuning" help="'bootstrap' chooses lambda and epsilon itself">
                <option value="fixed" selected="true">Fixed</option>
                <option value="bootstrap">Bootstrap</option>
            </param>
            <param argument="--variant" type="select" label="Variant" help="For 'discrete-bh'. An adaptive variant finds at least what the plain one does">
                <option value="adaptive-step-up" selected="true">Adaptive step up</option>
                <option value="adaptive-step-down">Adaptive step down</option>
                <option value="step-up">Step up</option>
                <option value="step-down">Step down</option>
            </param>
        </section>
    </xml>
    <token name="@CELLS_DISCRETE_OPTIONS@">
        --alpha '$engine.alpha'
        --test '$engine.test'
        --alternative '$engine.alternative'
        #if str($engine.advanced.dispersion)
            --dispersion '$engine.advanced.dispersion'
        #end if
        --normalize '$engine.normalize'
        --method '$engine.method'
        $engine.advanced.published
        #if str($engine.advanced.n_groups)
            --n-groups '$engine.advanced.n_groups'
        #end if
        --grouping '$engine.advanced.grouping'
        --pi0-lambda '$engine.advanced.pi0_lambda'
        --epsilon '$engine.advanced.epsilon'
        --tuning '$engine.advanced.tuning'
        --variant '$engine.advanced.variant'
    </token>
</macros>
