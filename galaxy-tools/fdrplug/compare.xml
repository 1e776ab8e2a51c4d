<tool id="fdrplug_compare" name="fdrplug compare" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds the genes or proteins that change, in any design</description>
    <macros>
        <import>macros.xml</import>
        <token name="@SEVERAL@">within or len(experiment['question'].get('contrasts', [])) + bool(experiment['question'].get('test')) > 1 or any(each['treatment'].strip() == 'each' or ',' in each['treatment'] for each in experiment['question'].get('contrasts', [experiment['question']]))</token>
        <xml name="question">
            <conditional name="question">
                <param name="form" type="select" label="What to test">
                    <option value="levels" selected="true">Levels of one column, allowing for others</option>
                    <option value="formula">A formula, for slopes, time courses and interactions</option>
                </param>
                <when value="levels">
                    <yield/>
                    <expand macro="required_text" argument="--treatment" label="Treatment level" help="Such as: treated. Type 'each', or several with commas, for one comparison each. Fold changes are treatment over control"/>
                    <expand macro="required_text" argument="--control" label="Control level" help="Such as: untreated"/>
                </when>
                <when value="formula">
                    <expand macro="optional_text" argument="--design" label="Design" help="The sheet's columns with + : * and /, such as: ~ strain * C(minute). C() makes levels of numbers. Leave it empty for an R object's own"/>
                    <repeat name="contrasts" title="Two levels to compare">
                        <expand macro="required_text" argument="--condition" label="Column"/>
                        <expand macro="required_text" argument="--treatment" label="Treatment level" help="Or 'each'"/>
                        <expand macro="required_text" argument="--control" label="Control level"/>
                    </repeat>
                    <expand macro="optional_text" argument="--test" label="Term to test" help="A slope, a whole factor or an interaction, such as: strain:minute"/>
                </when>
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
        FDRPLUG_GALAXY_TOOL=compare fdrplug compare
        @DATA@
        #if $question.form == 'formula'
            #for $name in ('design', 'test')
                #if $question[$name]
                    --$name $quoted($question[$name])
                #end if
            #end for
            #for $each in $question.contrasts
                --contrast $quoted($each.condition) $quoted($each.treatment) $quoted($each.control)
            #end for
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
        @READING@
        @COMPARE_OPTIONS@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <conditional name="experiment">
            <param name="source" type="select" label="Your data">
                <option value="matrix_sheet" selected="true">A count matrix and a sample sheet</option>
                <option value="collection_sheet">A file for each sample: one collection and a sample sheet</option>
                <option value="r_object">An R object with counts (.rds)</option>
            </param>
            <when value="matrix_sheet">
                <expand macro="count_matrix"/>
                <expand macro="sheet_and_question"/>
            </when>
            <when value="collection_sheet">
                <param name="files" type="data_collection" collection_type="list" format="@TABLES@" label="All samples" help="One file for each sample. The elements' names are matched to the sheet"/>
                <expand macro="sheet_and_question"/>
            </when>
            <when value="r_object">
                <param name="counts" type="data" format="rds,rdata" label="R object" help="A DGEList, a DESeqDataSet or a SummarizedExperiment, with its own samples, design and size factors"/>
                <expand macro="question">
                    <expand macro="optional_text" argument="--condition" label="Column of the condition" help="Its name in the object's sample table. Leave it empty to use the column that holds both levels"/>
                </expand>
            </when>
        </conditional>
        <expand macro="optional_text" argument="--within" label="Compare separately within each level of" help="A column's name, such as: tissue"/>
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

@NEXT_TOOLS_HELP@
- *heatmap2* takes the normalised counts, which are not logged.
    ]]></help>
    <citations>
        <expand macro="cite_clipper"/>
    </citations>
</tool>
