<macros>
    <!-- The inputs of the tools that compare samples. -->

    <xml name="count_matrix">
        <param name="counts" type="data" format="@TABLES@" label="Count matrix" help="Features in rows, and samples in columns under their names"/>
    </xml>
    <xml name="count_files" tokens="name,label">
        <param name="@NAME@" type="data" format="@TABLES@" multiple="true" label="@LABEL@" help="A collection or several datasets, with one file for each sample. A sample takes the name of its element or dataset"/>
    </xml>
    <xml name="sheet">
        <param argument="--samples" type="data" format="@TABLES@" label="Sample sheet" help="One row for each sample, with its name and its condition. The order does not matter"/>
        <expand macro="column" argument="--condition" data_ref="samples" label="Column of the condition" help="Leave it empty to use the column that holds both levels"/>
        <expand macro="required_text" argument="--treatment" label="Treatment level" help="As written in that column, such as: treated. Fold changes are treatment over control"/>
        <expand macro="required_text" argument="--control" label="Control level" help="As written in that column, such as: untreated"/>
        <expand macro="column" argument="--sample-column" data_ref="samples" label="Column of the sample names" help="Leave it empty to use the column that matches the counts"/>
        <yield/>
    </xml>
    <xml name="typed_sheet_columns">
        <expand macro="typed_columns">
            <expand macro="optional_text" argument="--condition" label="Column of the condition"/>
            <expand macro="optional_text" argument="--sample-column" label="Column of the sample names"/>
            <yield/>
        </expand>
    </xml>
    <xml name="block_columns">
        <expand macro="column" argument="--block" data_ref="samples" multiple="true" label="Columns of batches or pairs" help="Such as the donor or the sequencing type. Samples are then compared only within a batch"/>
        <expand macro="typed_sheet_columns">
            <expand macro="optional_text" argument="--block" label="Columns of batches or pairs"/>
        </expand>
    </xml>
    <xml name="source_options">
        <option value="matrix_sheet" selected="true">A count matrix and a sample sheet</option>
        <option value="matrix_names">A count matrix, with the samples' names typed in</option>
        <option value="two_collections">A file for each sample: one collection for each condition</option>
        <option value="collection_sheet">A file for each sample: one collection and a sample sheet</option>
    </xml>
    <xml name="sources">
        <when value="matrix_sheet">
            <expand macro="count_matrix"/>
            <expand macro="sheet">
                <yield/>
            </expand>
        </when>
        <when value="matrix_names">
            <expand macro="count_matrix"/>
            <expand macro="required_text" argument="--treatment" label="Treatment samples" help="Their column names, with commas between, such as: ko1,ko2,ko3. Fold changes are treatment over control"/>
            <expand macro="required_text" argument="--control" label="Control samples" help="Such as: wt1,wt2,wt3"/>
        </when>
        <when value="two_collections">
            <expand macro="count_files" name="treatment_files" label="Treatment samples"/>
            <expand macro="count_files" name="control_files" label="Control samples"/>
        </when>
        <when value="collection_sheet">
            <param name="files" type="data_collection" collection_type="list" format="@TABLES@" label="All samples" help="One file for each sample. The elements' names are matched to the sheet"/>
            <expand macro="sheet">
                <yield/>
            </expand>
        </when>
    </xml>
    <xml name="experiment">
        <conditional name="experiment">
            <param name="source" type="select" label="Your data">
                <expand macro="source_options"/>
                <option value="collection_tags">A file for each sample: one collection with group tags</option>
                <option value="r_object">An R object with counts (.rds)</option>
            </param>
            <expand macro="sources">
                <expand macro="block_columns"/>
            </expand>
            <when value="collection_tags">
                <param name="tagged" type="data_collection" collection_type="list" format="@TABLES@" label="All samples" help="One file for each sample, with tags such as group:treated and group:paired"/>
                <param name="treatment_tags" type="group_tag" data_ref="tagged" multiple="true" optional="false" label="Tag of the treatment" help="Fold changes are treatment over control"/>
                <param name="control_tags" type="group_tag" data_ref="tagged" multiple="true" optional="false" label="Tag of the control"/>
                <param name="block_tags" type="group_tag" data_ref="tagged" multiple="true" optional="true" label="Tags of batches or pairs" help="Select the tag of every batch, such as both single and paired. Samples are then compared only within a batch"/>
            </when>
            <when value="r_object">
                <param name="counts" type="data" format="rds,rdata" label="R object" help="A DGEList, a DESeqDataSet, or a matrix or data frame of counts"/>
                <expand macro="optional_text" argument="--condition" label="Name of the condition" help="A column of the object's sample table. Leave it empty to use the column that holds both levels"/>
                <expand macro="required_text" argument="--treatment" label="Treatment level" help="For a plain matrix, the samples' names with commas between"/>
                <expand macro="required_text" argument="--control" label="Control level"/>
                <expand macro="optional_text" argument="--block" label="Name of the batch or pair" help="Another column of the sample table. Leave it empty to use the other factors of the object's design"/>
            </when>
        </conditional>
        <expand macro="reading"/>
    </xml>
    <xml name="question" token_own_design="">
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
                <expand macro="optional_text" argument="--design" label="Design" help="The sheet's columns with + : * and /, such as: ~ strain * C(minute). C() makes levels of numbers@OWN_DESIGN@"/>
                <repeat name="contrasts" title="Two levels to compare">
                    <expand macro="required_text" argument="--condition" label="Column"/>
                    <expand macro="required_text" argument="--treatment" label="Treatment level" help="Or 'each'"/>
                    <expand macro="required_text" argument="--control" label="Control level"/>
                </repeat>
                <expand macro="optional_text" argument="--test" label="Term to test" help="A slope, a whole factor or an interaction, such as: strain:minute"/>
            </when>
        </conditional>
    </xml>
    <xml name="reading">
        <section name="reading" title="Repeated runs, transcripts, STAR and MaxQuant files">
            <expand macro="optional_text" argument="--sample-key" label="Biological unit" help="The name of the sheet's column for the mouse, the donor or the like, if one has several runs or samples"/>
            <param argument="--tx2gene" type="data" format="@TABLES@" optional="true" label="Transcripts to genes" help="To sum Salmon's, kallisto's or RSEM's transcripts"/>
            <param argument="--strand" type="select" label="Which of STAR's count columns to use">
                <option value="auto" selected="true">Tell from the counts</option>
                <option value="unstranded">Unstranded</option>
                <option value="forward">Forward</option>
                <option value="reverse">Reverse</option>
            </param>
            <param argument="--intensity" type="select" label="Which of MaxQuant's intensities to use">
                <option value="auto" selected="true">The first of these that the table has</option>
                <option value="lfq">LFQ</option>
                <option value="reporter">Reporter</option>
                <option value="raw">Raw</option>
                <option value="ibaq">iBAQ</option>
            </param>
        </section>
    </xml>
    <xml name="experiment_extras">
        <expand macro="annotation"/>
        <expand macro="file_options"/>
        <expand macro="extras">
            <expand macro="effect_options"/>
            <option value="normalized_counts">Normalised counts, for a heat map</option>
        </expand>
    </xml>
    <xml name="experiment_outputs">
        <expand macro="effect_outputs"/>
        <expand macro="extra_output" name="normalized_counts" label="normalised counts"/>
    </xml>

    <!-- Group tags become a sample sheet. -->
    <token name="@LINK_EXPERIMENT@"><![CDATA[
        #if 'counts' in $experiment
            $link($experiment.counts, 'counts')
        #end if
        #set $files = [($role, $dataset) for $role in ('files', 'tagged', 'treatment_files', 'control_files') for $dataset in $experiment.get($role, [])]
        #for $number, ($role, $dataset) in enumerate($files, 1)
            $link($dataset, 'sample' + str($number))
        #end for
        #if $getVar('reading.tx2gene', None)
            $link($reading.tx2gene, 'genes')
        #end if
        #if 'samples' in $experiment
            $link($experiment.samples, 'sheet')
        #end if
        #if 'tagged' in $experiment
            #def tags_on($dataset, $tags)
                #set $found = []
                #for $tag in $tags.value or []
                    #if $dataset.element_identifier in [other.element_identifier for other in $experiment.tagged.get_datasets_for_group($tag)]
                        #silent $found.append($tag)
                    #end if
                #end for
                #return '+'.join($found)
            #end def
            printf '%s\t%s\t%s\n' sample condition batch
            #for $group in ('treatment', 'control')
                #for $dataset in $experiment.tagged
                    #if $tags_on($dataset, $experiment[$group + '_tags'])
                        $quoted($dataset.element_identifier) $group $quoted($tags_on($dataset, $experiment.block_tags))
                    #end if
                #end for
            #end for
            > group_tags &&
        #end if
    ]]></token>
    <token name="@DATA@"><![CDATA[
        #if 'counts' in $experiment
            $path($experiment.counts, 'counts')
        #end if
        ## Both collections may call their elements rep1, rep2 and so on.
        #set $names_repeat = len(set([$dataset.element_identifier for $role, $dataset in $files])) < len($files)
        #for $number, ($role, $dataset) in enumerate($files, 1)
            #set $group = $role.rpartition('_')[0]
            #set $name = $group + '_' + $dataset.element_identifier if $group and $names_repeat else $dataset.element_identifier
            --sample $quoted($name) $path($dataset, 'sample' + str($number))
            #if $group
                --$group $quoted($name)
            #end if
        #end for
        #if 'samples' in $experiment
            --samples $path($experiment.samples, 'sheet')
        #end if
    ]]></token>
    <token name="@EXPERIMENT@"><![CDATA[
        @DATA@
        #if 'tagged' in $experiment
            --samples group_tags --sample-column sample --condition condition --treatment treatment --control control
            #if $experiment.block_tags
                --block batch
            #end if
        #elif 'treatment' in $experiment
            --treatment $quoted($experiment.treatment)
            --control $quoted($experiment.control)
        #end if
        #for $name in ('condition', 'block', 'sample_column')
            #if 'samples' in $experiment and $name in $experiment
                $columns('--' + $name.replace('_', '-'), $experiment[$name], $experiment.typed[$name])
            #elif $experiment.get($name)
                --$name $quoted($experiment[$name])
            #end if
        #end for
    ]]></token>
    <token name="@FORMULA@"><![CDATA[
        #for $name in ('design', 'test')
            #if $question[$name]
                --$name $quoted($question[$name])
            #end if
        #end for
        #for $each in $question.contrasts
            --contrast $quoted($each.condition) $quoted($each.treatment) $quoted($each.control)
        #end for
    ]]></token>
    <token name="@READING@"><![CDATA[
        --strand '$reading.strand' --intensity '$reading.intensity'
        #if $reading.sample_key
            --sample-key $quoted($reading.sample_key)
        #end if
        #if $reading.tx2gene
            --tx2gene $path($reading.tx2gene, 'genes')
        #end if
    ]]></token>

    <xml name="test_matrix_and_sheet" token_treatment="treated">
        <conditional name="experiment">
            <param name="source" value="matrix_sheet"/>
            <param name="counts" value="counts.tsv" ftype="tabular"/>
            <param name="samples" value="samples.csv" ftype="csv"/>
            <param name="condition" value="2"/>
            <param name="treatment" value="@TREATMENT@"/>
            <param name="control" value="untreated"/>
            <yield/>
        </conditional>
    </xml>

    <token name="@EXPERIMENT_HELP@"><![CDATA[
A **count matrix** has features in rows and samples in columns. Raw counts are best. Raw intensities, MaxQuant's proteinGroups table and log values work too, and ``NA`` is a missing value.

======= === === === === === ===
gene    ko1 ko2 ko3 wt1 wt2 wt3
======= === === === === === ===
Actb    912 870 995 903 941 888
Cyp1a1  240 198 263 31  25  40
======= === === === === === ===

A **sample sheet** gives each sample's condition, and any batch or pairing. Samples are matched to it by name, and those at other levels are left out.

====== ======== =====
sample genotype batch
====== ======== =====
ko1    ko       A
wt1    wt       A
ko2    ko       B
====== ======== =====

In place of the matrix you can give **one file for each sample**, from featureCounts, htseq-count, STAR or Salmon. To allow for a batch, put them all in one collection and describe them by a sample sheet or by group tags. For pasilla, as in the RNA-seq tutorial, the treatment's tag is ``treat``, the control's is ``untreat``, and the batches' are ``single`` and ``paired``.
    ]]></token>
</macros>
