<tool id="fdrplug_adjust" name="fdrplug adjust" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>p-values for multiple testing</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_2269" operation="operation_2238"/>
    <expand macro="requirements"/>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        $link($tests, 'tests')
        FDRPLUG_GALAXY_TOOL=adjust fdrplug adjust $path($tests, 'tests')
        #if $statistic.kind == 'pvalues'
            $columns('--pvalue', $statistic.pvalue, $statistic.typed.pvalue)
            $columns('--weights', $statistic.weights, $statistic.typed.weights)
            @ADJUST_OPTIONS@
        #else
            $columns('--zscore', $statistic.zscore, $statistic.typed.zscore, True)
            @LOCAL_FDR_OPTIONS@
        #end if
        @GROUPING@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <expand macro="test_table"/>
        <conditional name="statistic">
            <param name="kind" type="select" label="The table holds">
                <option value="pvalues" selected="true">P-values, to adjust</option>
                <option value="zscores">Z-scores, for local false discovery rates</option>
            </param>
            <when value="pvalues">
                <expand macro="pvalue_column"/>
                <expand macro="column" argument="--weights" data_ref="tests" label="Column of weights" help="Only if you chose them without seeing the p-values"/>
                <expand macro="typed_columns">
                    <expand macro="optional_text" argument="--pvalue" label="Column of p-values"/>
                    <expand macro="optional_text" argument="--weights" label="Column of weights"/>
                </expand>
                <expand macro="adjust_options"/>
            </when>
            <when value="zscores">
                <expand macro="column" argument="--zscore" data_ref="tests" label="Column of z-scores"/>
                <expand macro="typed_columns">
                    <expand macro="optional_text" argument="--zscore" label="Column of z-scores"/>
                </expand>
                <expand macro="local_fdr_options"/>
            </when>
        </conditional>
        <expand macro="grouping"/>
        <expand macro="annotation"/>
        <expand macro="file_options"/>
        <expand macro="extras">
            <expand macro="goseq_option"/>
            <expand macro="second_stage_option"/>
        </expand>
    </inputs>
    <outputs>
        <expand macro="list_outputs"/>
        <expand macro="extra_output" name="second_stage" label="rows within the genes"/>
        <expand macro="extra_collection" name="goseq" label="tables for goseq" several="grouping['within']"/>
    </outputs>
    <tests>
        <!-- Three tests: 0.01 * 3 / 1 and 0.02 * 3 / 2 are both 0.03 -->
        <test expect_num_outputs="4">
            <param name="tests" value="four_genes.tsv" ftype="tabular"/>
            <conditional name="statistic">
                <param name="kind" value="pvalues"/>
                <param name="pvalue" value="2"/>
            </conditional>
            <param name="extras" value="report,goseq"/>
            <output name="discoveries" ftype="tabular">
                <metadata name="column_names" value="gene,raw,pvalue,qvalue,discovery"/>
                <assert_contents>
                    <has_n_lines n="3"/>
                    <has_line_matching expression="[BC]\t.*\t0\.03\tTrue" n="2"/>
                </assert_contents>
            </output>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="A\t0\.5\t0\.5\t0\.5\tFalse"/>
                    <has_line_matching expression="D\tNA\tNA\tNA\tFalse"/>
                </assert_contents>
            </output>
            <expand macro="assert_report"/>
            <output name="goseq" ftype="tabular">
                <assert_contents>
                    <has_text_matching expression="^A\tFalse\nB\tTrue\nC\tTrue\n$"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="2">
            <param name="tests" value="deseq2.tabular" ftype="tabular"/>
            <conditional name="statistic">
                <param name="kind" value="zscores"/>
                <param name="zscore" value="5"/>
                <param name="null" value="theoretical"/>
            </conditional>
            <param name="extras" value_json="[]"/>
            <expand macro="assert_changed_genes" fewest="200" most="25">
                <has_text text="local_fdr"/>
            </expand>
        </test>
        <!-- Genes from transcripts, in each cell type. Simes gives gene A 0.002 in B cells, and BH doubles it -->
        <test expect_num_outputs="5">
            <param name="tests" value="transcripts.csv"/>
            <section name="grouping">
                <param name="feature_key" value="gene"/>
                <param name="within" value="cell_type"/>
            </section>
            <param name="extras" value="goseq,second_stage"/>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="3"/>
                    <has_line_matching expression="B cell\tA\t.*\t0\.004\tTrue"/>
                </assert_contents>
            </output>
            <output name="second_stage" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression=".*\tTrue" n="2"/>
                </assert_contents>
            </output>
            <output_collection name="goseq_list" type="list" count="2">
                <element name="T cell">
                    <assert_contents>
                        <has_text_matching expression="^A\tFalse\nB\tTrue\n$"/>
                    </assert_contents>
                </element>
            </output_collection>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You have one p-value for each gene or other feature, and want a list with a known share of false discoveries. If the table also has something that tells how likely a test is to succeed, such as the mean expression, *fdrplug IHW* or *fdrplug AdaFDR* can find more.

=================== ========================================================================
Procedure           Choose it when
=================== ========================================================================
Benjamini-Hochberg  You have no reason to choose another
Storey              A large share of the features changed; it then finds more
Benjamini-Yekutieli The tests may depend on each other in any way; it finds fewer
Holm, Bonferroni    You want to avoid even one false discovery; Holm finds at least as many
=================== ========================================================================

With z-scores the tool estimates each feature's own chance of being null, its ``local_fdr``. That needs some thousands of features.

An error rate over transcripts says nothing about a list of genes, nor one over a stacked table about each cell type. For those lists, name the columns under *Genes from transcripts, and tables of several cell types*.

-----

**What goes in**

Any table with a row for every test, with or without a header. Do not filter it first. If it holds only the top rows, give the number of all tests under the advanced options.

==== ======
gene pvalue
==== ======
A    0.5
B    0.01
C    0.02
==== ======

-----

**What comes out**

@OUTPUTS_HELP@

Your own columns are kept. In the example, B and C both get a q-value of 0.03.
    ]]></help>
    <citations>
        <expand macro="cite_bh"/>
        <expand macro="cite_storey"/>
        <expand macro="cite_efron"/>
        <expand macro="cite_families"/>
    </citations>
</tool>
