<tool id="fdrplug_compare" name="fdrplug compare" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds the genes, proteins, methylation sites or pathways that change, in any design</description>
    <macros>
        <import>macros.xml</import>
        <token name="@SEVERAL@">within or len(experiment['question'].get('contrasts', [])) + bool(experiment['question'].get('test')) > 1 or any(each['treatment'].strip() == 'each' or ',' in each['treatment'] for each in experiment['question'].get('contrasts', [experiment['question']]))</token>
        <xml name="test_levels" tokens="control">
            <conditional name="question">
                <param name="form" value="levels"/>
                <param name="treatment" value="treated"/>
                <param name="control" value="@CONTROL@"/>
            </conditional>
        </xml>
        <xml name="sheet_and_question">
            <param argument="--samples" type="data" format="@TABLES@" label="Sample sheet" help="One row for each sample, with its name and all that describes it. The order does not matter"/>
            <expand macro="question">
                <expand macro="column" argument="--condition" data_ref="samples" label="Column of the condition" help="Leave it empty to use the column that holds both levels"/>
                <expand macro="column" argument="--block" data_ref="samples" multiple="true" label="Columns of batches or pairs" help="Such as the donor or the sequencing type"/>
                <expand macro="column" argument="--adjust-for" data_ref="samples" multiple="true" label="Columns of measurements to allow for" help="Such as age"/>
                <expand macro="typed_columns">
                    <expand macro="optional_text" argument="--condition" label="Column of the condition"/>
                    <expand macro="optional_text" argument="--block" label="Columns of batches or pairs"/>
                    <expand macro="optional_text" argument="--adjust-for" label="Columns of measurements to allow for"/>
                </expand>
            </expand>
        </xml>
    </macros>
    <expand macro="edam" topic="topic_0203" operation="operation_3223"/>
    <expand macro="requirements">
        <expand macro="rdata_requirement"/>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        #set $question = $experiment.question
        @LINK_EXPERIMENT@
        #if 'totals' in $experiment
            $link($experiment.totals, 'totals')
        #end if
        #if $sets.gene_sets
            $link($sets.gene_sets, 'sets')
        #end if
        FDRPLUG_GALAXY_TOOL=compare fdrplug compare
        @DATA@
        #if 'totals' in $experiment
            --totals $path($experiment.totals, 'totals')
        #end if
        #if $question.form == 'formula'
            @FORMULA@
        #else
            --treatment $quoted($question.treatment) --control $quoted($question.control)
            #if 'samples' in $experiment
                #for $name in ('condition', 'block', 'adjust_for')
                    $columns('--' + $name.replace('_', '-'), $question[$name], $question.typed[$name])
                #end for
            #elif $question.condition
                --condition $quoted($question.condition)
            #end if
        #end if
        #if $sheet.sample_column
            --sample-column $quoted($sheet.sample_column)
        #end if
        #if $sheet.size_factors
            --size-factors $quoted($sheet.size_factors)
        #end if
        #if $within
            --within $quoted($within)
        #end if
        #if $feature_key
            --feature-key $quoted($feature_key)
        #end if
        #if $sets.gene_sets
            --gene-sets $path($sets.gene_sets, 'sets') --gene-set-table gene_set_table.tsv
            @GENE_SETS_OPTIONS@
        #end if
        @READING@
        @COMPARE_OPTIONS@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <conditional name="experiment">
            <param name="source" type="select" label="Your data">
                <option value="matrix_sheet" selected="true">A matrix of counts or intensities, and a sample sheet</option>
                <option value="collection_sheet">A file of counts or methylation calls for each sample: one collection and a sample sheet</option>
                <option value="totals_sheet">Methylation: two matrices, of methylated and of all reads, and a sample sheet</option>
                <option value="r_object">An R object with counts (.rds)</option>
            </param>
            <when value="matrix_sheet">
                <expand macro="count_matrix"/>
                <expand macro="sheet_and_question"/>
            </when>
            <when value="collection_sheet">
                <param name="files" type="data_collection" collection_type="list" format="@TABLES@" label="All samples" help="One file for each sample, as from featureCounts, Salmon, Bismark, methylKit or modkit. The elements' names are matched to the sheet"/>
                <expand macro="sheet_and_question"/>
            </when>
            <when value="totals_sheet">
                <param name="counts" type="data" format="@TABLES@" label="Methylated reads" help="Sites in rows, and samples in columns under their names. Other successes among trials work too, such as one allele's reads"/>
                <param argument="--totals" type="data" format="@TABLES@" label="All reads" help="The same sites and samples, methylated or not"/>
                <expand macro="sheet_and_question"/>
            </when>
            <when value="r_object">
                <param name="counts" type="data" format="rds,rdata" label="R object" help="A DGEList, a DESeqDataSet or a SummarizedExperiment, with its own samples, design and size factors"/>
                <expand macro="question" own_design=". Leave it empty for the object's own">
                    <expand macro="optional_text" argument="--condition" label="Column of the condition" help="Its name in the object's sample table. Leave it empty to use the column that holds both levels"/>
                </expand>
            </when>
        </conditional>
        <expand macro="optional_text" argument="--within" label="Compare separately within each level of" help="A column's name, such as: tissue"/>
        <expand macro="optional_text" argument="--feature-key" label="Column that joins the rows into genes or proteins" help="Its name in the matrix, such as: Gene. The list is then of genes, from their guides, or of proteins, from their peptides"/>
        <section name="sets" title="Pathways and other gene sets">
            <param argument="--gene-sets" type="data" format="txt" optional="true" label="Gene sets" help="A .gmt file. Its names are matched to the features' ids, or to the symbols that the matrix or the gene annotation gives them"/>
            <expand macro="gene_sets_options"/>
        </section>
        <section name="sheet" title="Other columns of the sample sheet, by name">
            <expand macro="optional_text" argument="--sample-column" label="Column of the sample names" help="Leave it empty to use the column that matches the counts"/>
            <expand macro="optional_text" argument="--size-factors" label="Column of size factors" help="Such as those from spike-ins. Leave it empty to estimate them"/>
        </section>
        <expand macro="reading"/>
        <expand macro="compare_options"/>
        <expand macro="experiment_extras"/>
    </inputs>
    <outputs>
        <expand macro="experiment_outputs"/>
        <data name="gene_set_table" format="tabular" from_work_dir="gene_set_table.tsv" label="${tool.name} on ${on_string}: gene sets">
            <filter>sets["gene_sets"]</filter>
        </data>
        <expand macro="effect_collections" when="@SEVERAL@"/>
        <expand macro="extra_collection" name="normalized_counts" label="normalised counts" several="within"/>
    </outputs>
    <tests>
        <!-- A formula with a contrast -->
        <test expect_num_outputs="4">
            <conditional name="experiment">
                <param name="source" value="matrix_sheet"/>
                <param name="counts" value="counts.tsv" ftype="tabular"/>
                <param name="samples" value="samples.csv" ftype="csv"/>
                <conditional name="question">
                    <param name="form" value="formula"/>
                    <param name="design" value="~ C(`type`) + condition"/>
                    <repeat name="contrasts">
                        <param name="condition" value="condition"/>
                        <param name="treatment" value="treated"/>
                        <param name="control" value="untreated"/>
                    </repeat>
                </conditional>
            </conditional>
            <param name="extras" value="report,normalized_counts"/>
            <expand macro="assert_changed_genes" fewest="25" most="6"/>
            <expand macro="assert_report"/>
            <output name="normalized_counts" ftype="tabular">
                <assert_contents>
                    <has_n_columns n="9"/>
                </assert_contents>
            </output>
        </test>
        <!-- Gene sets, whose symbols come from an annotation, and a report in HTML -->
        <test expect_num_outputs="4">
            <conditional name="experiment">
                <param name="source" value="matrix_sheet"/>
                <param name="counts" value="counts.tsv"/>
                <param name="samples" value="samples.csv"/>
                <expand macro="test_levels" control="untreated"/>
            </conditional>
            <section name="sets">
                <param name="gene_sets" value="sets.gmt"/>
            </section>
            <param name="annotation" value="genes.gtf"/>
            <param name="report_format" value="html"/>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="(up|down)(\d+)\tSYM\2\t.*\tTrue" min="25"/>
                </assert_contents>
            </output>
            <output name="gene_set_table" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="13"/>
                    <has_line_matching expression="raised\t.*\tup\t.*\tTrue"/>
                    <has_line_matching expression="lowered\t.*\tdown\t.*\tTrue"/>
                    <has_line_matching expression="unchanged\d+\t.*\tFalse" min="9"/>
                </assert_contents>
            </output>
            <output name="report" ftype="html">
                <assert_contents>
                    <has_text text="Gene sets: "/>
                </assert_contents>
            </output>
        </test>
        <!-- Genes from guides -->
        <test expect_num_outputs="3">
            <conditional name="experiment">
                <param name="source" value="matrix_sheet"/>
                <param name="counts" value="guides.tsv"/>
                <param name="samples" value="treated_control.tsv"/>
                <expand macro="test_levels" control="control"/>
            </conditional>
            <param name="feature_key" value="Gene"/>
            <expand macro="assert_changed_genes" fewest="15" most="4"/>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="151"/>
                </assert_contents>
            </output>
            <expand macro="assert_report"/>
        </test>
        <!-- Methylation, from two matrices -->
        <test expect_num_outputs="3">
            <conditional name="experiment">
                <param name="source" value="totals_sheet"/>
                <param name="counts" value="methylated.tsv"/>
                <param name="totals" value="totals.tsv"/>
                <param name="samples" value="treated_control.tsv"/>
                <expand macro="test_levels" control="control"/>
            </conditional>
            <expand macro="assert_changed_genes" fewest="15" most="4">
                <has_text text="difference"/>
            </expand>
            <expand macro="assert_report"/>
        </test>
        <!-- The same reads in Bismark's files, where a chromosome's name tells the truth -->
        <test expect_num_outputs="2">
            <conditional name="experiment">
                <param name="source" value="collection_sheet"/>
                <param name="files">
                    <collection type="list">
                        <element name="treated_1" value="treated_1.cov"/>
                        <element name="treated_2" value="treated_2.cov"/>
                        <element name="treated_3" value="treated_3.cov"/>
                        <element name="control_1" value="control_1.cov"/>
                        <element name="control_2" value="control_2.cov"/>
                        <element name="control_3" value="control_3.cov"/>
                    </collection>
                </param>
                <param name="samples" value="treated_control.tsv"/>
                <expand macro="test_levels" control="control"/>
            </conditional>
            <param name="extras" value_json="[]"/>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="(up|down)\b.*\t\1\t.*\tTrue" min="15"/>
                    <has_line_matching expression="same\b.*" min="0" max="4"/>
                </assert_contents>
            </output>
        </test>
        <!-- An R object; the message names the field, not the flag -->
        <test expect_failure="true" expect_exit_code="2">
            <conditional name="experiment">
                <param name="source" value="r_object"/>
                <param name="counts" value="counts.rds" ftype="rds"/>
                <conditional name="question">
                    <param name="form" value="formula"/>
                    <param name="design" value="~ type + system('ls')"/>
                    <param name="test" value="type"/>
                </conditional>
            </conditional>
            <assert_stderr>
                <has_text text="Error: “Design” cannot use 'system(...)'"/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You have replicates, and want the genes, proteins or other features that change: between two groups or many, along a dose or a time course, or differently in two genotypes. Batches, pairs and measurements such as age are allowed for, and so is what the samples share without the sheet recording it. Each feature's p-value is checked against those of shuffled labels before the false discovery rate (FDR) is worked out. With five replicates or fewer, a weak effect on very many genes may be taken for chance, and the list is then shorter than limma's.

======================================= ===================================================================
You want                                Give
======================================= ===================================================================
Genes from a CRISPR screen's guides     MAGeCK's count table, and its ``Gene`` column as the one that joins
Proteins from peptides                  A peptide table or DIA-NN's report, and its column of proteins
Methylation sites                       Each sample's calls in a collection, or two matrices
Pathways                                A .gmt file, under *Pathways and other gene sets*
======================================= ===================================================================

For single cells use *fdrplug AnnData*.

-----

**What goes in**

A **count matrix** has features in rows and samples in columns, or give **one file for each sample**. Raw counts are best; intensities and log values work too, and ``NA`` is a missing value. The **sample sheet** has a row for each sample.

====== ====== ====== =====
sample strain minute batch
====== ====== ====== =====
s1     wt     0      A
s2     wt     30     B
s3     mut    0      A
====== ====== ====== =====

======================================= ============================ =====================
Question                                Design                       What to test
======================================= ============================ =====================
What changes at each time?              ``~ strain + C(minute)``     minute, each, 0
Which genes follow a straight line?     ``~ batch + minute``         the term ``minute``
Where do the strains respond unequally? ``~ strain * C(minute)``     ``strain:minute``
======================================= ============================ =====================

If a sample was run several times, or a donor gave several samples, name that column as the biological unit.

-----

**What comes out**

@OUTPUTS_HELP@

@EFFECT_COLUMNS_HELP@

``log2_fold_change_low`` and ``log2_fold_change_high`` give a 95% interval. With several comparisons the tables start with the ``comparison``. A test of several effects has a fold change for each, and no direction.

For methylation the effect is ``difference``, of the methylated shares, and a sample need not cover every site.

**Gene sets** has a row for each set, with its ``direction``, ``leading_genes``, ``qvalue`` and ``discovery``. A set is a discovery if it moved more than the other genes did, allowing for how its genes vary together.

@NEXT_TOOLS_HELP@
- *heatmap2* takes the normalised counts, which are not logged.
    ]]></help>
    <citations>
        <expand macro="cite_clipper"/>
        <expand macro="cite_camera"/>
    </citations>
</tool>
