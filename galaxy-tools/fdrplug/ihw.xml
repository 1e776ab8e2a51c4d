<tool id="fdrplug_ihw" name="fdrplug IHW" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>weights p-values by one covariate</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_2269" operation="operation_2238"/>
    <expand macro="requirements"/>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        $link($tests, 'tests')
        FDRPLUG_GALAXY_TOOL=ihw fdrplug ihw $path($tests, 'tests')
        $columns('--pvalue', $pvalue, $typed.pvalue)
        $columns('--covariate', $covariate, $typed.covariate, True)
        @IHW_OPTIONS@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <expand macro="test_table"/>
        <expand macro="pvalue_column"/>
        <expand macro="column" argument="--covariate" data_ref="tests" label="Column of the covariate" help="Such as the mean expression, which is column 2 of the DESeq2 tool's table. Never a fold change or a test statistic"/>
        <expand macro="typed_columns">
            <expand macro="optional_text" argument="--pvalue" label="Column of p-values"/>
            <expand macro="optional_text" argument="--covariate" label="Column of the covariate"/>
        </expand>
        <expand macro="ihw_options"/>
        <expand macro="annotation"/>
        <expand macro="file_options"/>
        <expand macro="extras">
            <expand macro="goseq_option"/>
        </expand>
    </inputs>
    <outputs>
        <expand macro="list_outputs"/>
    </outputs>
    <tests>
        <!-- Only well-expressed genes change, so those get weights above 1 -->
        <test expect_num_outputs="3">
            <param name="tests" value="deseq2.tabular" ftype="tabular"/>
            <param name="pvalue" value="6"/>
            <param name="covariate" value="2"/>
            <section name="advanced">
                <param name="n_bins" value="2"/>
            </section>
            <expand macro="assert_changed_genes" fewest="250" most="25">
                <has_text text="weight&#9;qvalue"/>
                <has_line_matching expression=".*\t[12]\.\d*[1-9]\d*\t[^\t]+\tTrue" min="200"/>
            </expand>
            <expand macro="assert_report"/>
        </test>
        <!-- The genes' names, which are no covariate -->
        <test expect_failure="true" expect_exit_code="2">
            <param name="tests" value="deseq2.tabular" ftype="tabular"/>
            <param name="covariate" value="1"/>
            <assert_stderr>
                <has_text text="has a different text in every row"/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You have some thousands of p-values or more, and one covariate that tells how likely a test is to succeed, such as the mean expression. Independent hypothesis weighting (IHW) gives more weight to the promising tests, and so finds more than Benjamini-Hochberg at the same false discovery rate.

The covariate must say nothing about the p-value of a feature that did not change, so **never use a fold change or a test statistic**. For several covariates use *fdrplug AdaFDR*.

-----

**What goes in**

Any table with a row for every test, with or without a header. Do not filter it first.

====== ======== ======
gene   baseMean pvalue
====== ======== ======
Cyp1a1 132.5    0.0004
Olfr1  0.8      0.61
====== ======== ======

-----

**What comes out**

@OUTPUTS_HELP@

Your own columns are kept. A ``weight`` above 1 helped the test, and one below 1 held it back. The weights are fitted for one target error rate: for another, run the tool again.
    ]]></help>
    <citations>
        <expand macro="cite_ihw"/>
    </citations>
</tool>
