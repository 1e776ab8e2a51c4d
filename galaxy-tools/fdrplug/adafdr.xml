<tool id="fdrplug_adafdr" name="fdrplug AdaFDR" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds more among p-values with the help of covariates</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_2269" operation="operation_2238"/>
    <expand macro="requirements"/>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        $link($tests, 'tests')
        FDRPLUG_GALAXY_TOOL=adafdr fdrplug adafdr $path($tests, 'tests')
        $columns('--pvalue', $pvalue, $typed.pvalue)
        $columns('--covariate', $covariate, $typed.covariate, True)
        $columns('--categorical', $categorical, $typed.categorical)
        @ADAFDR_OPTIONS@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <expand macro="test_table"/>
        <expand macro="pvalue_column"/>
        <expand macro="column" argument="--covariate" data_ref="tests" multiple="true" label="Columns of covariates" help="Such as the mean expression or the distance to a gene. Never a fold change or a test statistic"/>
        <expand macro="column" argument="--categorical" data_ref="tests" multiple="true" label="Covariates whose numbers are labels of groups" help="Such as a chromatin state from 1 to 15. Columns of text are groups anyway"/>
        <expand macro="typed_columns">
            <expand macro="optional_text" argument="--pvalue" label="Column of p-values"/>
            <expand macro="optional_text" argument="--covariate" label="Columns of covariates"/>
            <expand macro="optional_text" argument="--categorical" label="Covariates whose numbers are labels of groups"/>
        </expand>
        <expand macro="adafdr_options"/>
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
        <test expect_num_outputs="4">
            <param name="tests" value="deseq2.tabular" ftype="tabular"/>
            <param name="covariate" value="2"/>
            <param name="fast" value="true"/>
            <param name="extras" value="report,summary"/>
            <expand macro="assert_changed_genes" fewest="260" most="28">
                <has_text text="threshold"/>
            </expand>
            <expand macro="assert_report"/>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_json_property_with_value property="covariates" value="[&quot;baseMean&quot;]"/>
                    <has_json_property_with_value property="fast" value="true"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You have some thousands of p-values or more, and know other things about each test: the mean expression, the distance to a gene, an allele frequency, a chromatin state. AdaFDR learns where true effects are common, loosens the threshold there and tightens it elsewhere.

A covariate must say nothing about the p-value of a feature that did not change, so **never use a fold change or a test statistic**. With one covariate and p-values from low counts, *fdrplug IHW* is the safer choice. For the table of DESeq2, edgeR or limma, *fdrplug add-on* finds the columns for you.

-----

**What goes in**

Any table with a row for every test, with or without a header. Do not filter it first.

======= ====== ======== ========
variant pvalue distance state
======= ====== ======== ========
rs1     0.0004 1200     promoter
rs2     0.61   480000   quiet
======= ====== ======== ========

-----

**What comes out**

@OUTPUTS_HELP@

Your own columns are kept. A test is a discovery when its p-value is at most its own ``threshold``, so a test with p = 0.004 can be on the list while one with p = 0.001 is not. The thresholds are fitted for one target error rate: for another, run the tool again.
    ]]></help>
    <citations>
        <expand macro="cite_adafdr"/>
    </citations>
</tool>
