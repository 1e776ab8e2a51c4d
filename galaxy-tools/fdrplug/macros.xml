<macros>
    <import>options.xml</import>
    <import>experiment.xml</import>
    <import>citations.xml</import>
    <token name="@VERSION_SUFFIX@">0</token>
    <token name="@PROFILE@">24.2</token>
    <!-- Auto-detect gives txt to a .pin file, to a table with semicolons or a title, and to many a small CSV. -->
    <token name="@TABLES@">tabular,tsv,csv,txt,xlsx,parquet</token>

    <xml name="edam" tokens="topic,operation">
        <edam_topics>
            <edam_topic>@TOPIC@</edam_topic>
        </edam_topics>
        <edam_operations>
            <edam_operation>@OPERATION@</edam_operation>
        </edam_operations>
    </xml>
    <xml name="requirements">
        <requirements>
            <requirement type="package" version="@TOOL_VERSION@">fdrplug</requirement>
            <yield/>
        </requirements>
        <required_files>
            <include path="labels.json"/>
        </required_files>
        <version_command>fdrplug --version</version_command>
    </xml>

    <xml name="rdata_requirement">
        <requirement type="package" version="1.1.0">rdata</requirement>
    </xml>
    <xml name="anndata_requirement">
        <requirement type="package" version="0.12.19">anndata</requirement>
    </xml>

    <!-- The command line -->

    <!-- Galaxy would rewrite quotes and accents in a name. Such text reaches the shell through $quoted alone. -->
    <xml name="verbatim">
        <sanitizer sanitize="false"/>
    </xml>
    <!-- Inputs are linked under their names in the history, so that messages and the report hold no server path.
         The command writes galaxy.json, and fills the folders of the collections: see fdrplug/cli/_galaxy.py. -->
    <token name="@START@"><![CDATA[
        #import re
        #import shlex
        #def quoted($text)
            #return shlex.quote(str($text))
        #end def
        #def path($dataset, $folder)
            #return shlex.quote($folder + '/' + (re.sub(r'[^\w.-]+', '_', $dataset.element_identifier)[:60].strip('.') or 'data'))
        #end def
        #def link($dataset, $folder)
            mkdir '$folder' && ln -s '$dataset' $path($dataset, $folder) &&
        #end def
        #def picked($selector, $typed)
            #if $typed
                #return [name.strip() for name in (str($typed).split(',') if $selector.multiple else [str($typed)]) if name.strip()]
            #end if
            #return ['column:' + number for number in str($selector).split(',')] if $selector else []
        #end def
        #def columns($flag, $selector, $typed, $required=False)
            #return ' '.join([flag + ' ' + shlex.quote(name) for name in $picked($selector, $typed) or [''] * $required])
        #end def
        #def each_of($flag, $typed)
            #return ' '.join([flag + ' ' + shlex.quote(name.strip()) for name in str($typed or '').split(',') if name.strip()])
        #end def
        #if $getVar('annotation', None)
            $link($annotation, 'annotation')
        #end if
        #for $extra in $extras or []
            ## An output that its filter has dropped is still a variable, which answers "None" to everything.
            #if $getVar($extra + '_list.is_input_supplied', False) is True
                mkdir '${extra}_list' &&
            #end if
        #end for
        export OPENBLAS_NUM_THREADS=1 FDRPLUG_PROGRESS=0 FDRPLUG_FIELD_LABELS='$__tool_directory__/labels.json' &&
    ]]></token>
    <token name="@LINK_REPLICATES@"><![CDATA[
        #for $group, $datasets in (('treatment', $treatment), ('control', $control))
            #for $number, $dataset in enumerate($datasets, 1)
                $link($dataset, $group + str($number))
            #end for
        #end for
    ]]></token>
    <token name="@REPLICATES@"><![CDATA[
        #for $group, $datasets in (('treatment', $treatment), ('control', $control))
            #for $number, $dataset in enumerate($datasets, 1)
                --$group $path($dataset, $group + str($number))
            #end for
        #end for
    ]]></token>
    <token name="@GROUPING@"><![CDATA[
        #if $grouping.feature_key
            --feature-key $quoted($grouping.feature_key)
        #end if
        $each_of('--within', $grouping.within)
    ]]></token>
    <token name="@DISCOVERIES@"><![CDATA[
        #if $annotation
            --annotation $path($annotation, 'annotation')
        #end if
        --discoveries discoveries.tsv
    ]]></token>
    <token name="@FINISH@">--threads "\${GALAXY_SLOTS:-1}" @OUTPUTS@</token>
    <token name="@OUTPUTS@"><![CDATA[
        #for $name in ('sheet', 'encoding')
            #if $getVar('file.' + $name, '')
                --$name $quoted($getVar('file.' + $name))
            #end if
        #end for
        --output table.tsv
        #for $extra in $extras or []
            #if $extra == 'report'
                --report report --report-format '$report_format'
            #else
                --$extra.replace('_', '-') $extra.${ 'json' if $extra == 'summary' else 'tsv' }
            #end if
        #end for
    ]]></token>

    <!-- Inputs -->

    <!-- Galaxy lists no columns for txt, xlsx or parquet. So every selector is optional, and has a twin for a name. -->
    <xml name="column" tokens="argument,data_ref,label" token_multiple="false" token_help="">
        <param argument="@ARGUMENT@" type="data_column" data_ref="@DATA_REF@" use_header_names="true" optional="true" multiple="@MULTIPLE@" label="@LABEL@" help="@HELP@"/>
    </xml>
    <xml name="typed_columns">
        <section name="typed" title="No columns to choose from? Type their names" help="Galaxy lists none for a workbook, or for a table that it takes for plain text. What you type replaces the selection. Put commas between several">
            <yield/>
        </section>
    </xml>
    <xml name="required_text" tokens="argument,label" token_help="">
        <param argument="@ARGUMENT@" type="text" optional="false" label="@LABEL@" help="@HELP@">
            <expand macro="verbatim"/>
            <validator type="empty_field"/>
        </param>
    </xml>
    <xml name="optional_text" tokens="argument,label" token_help="">
        <param argument="@ARGUMENT@" type="text" optional="true" label="@LABEL@" help="@HELP@">
            <expand macro="verbatim"/>
        </param>
    </xml>
    <xml name="file_options">
        <section name="file" title="Workbooks and text encoding">
            <expand macro="optional_text" argument="--sheet" label="Excel sheet" help="Its name or number, in a workbook of several"/>
            <expand macro="optional_text" argument="--encoding" label="Text encoding" help="Found from the file unless set, such as: cp1252"/>
        </section>
    </xml>
    <xml name="annotation">
        <param argument="--annotation" type="data" format="@TABLES@,gtf,gff,gff3" optional="true" label="Gene annotation" help="Adds gene symbols from a table, a GTF or a GFF, matched by the features' ids. They follow the ids, so the other columns' numbers shift"/>
    </xml>
    <xml name="grouping">
        <section name="grouping" title="Genes from transcripts, and tables of several cell types">
            <expand macro="optional_text" argument="--feature-key" label="Column that joins the rows into genes" help="Its name or number. The list is then of genes, from the tests of their transcripts, exons or variants"/>
            <expand macro="optional_text" argument="--within" label="One list for each level of" help="The name or number of the column of cell types or comparisons, or several with commas"/>
        </section>
    </xml>
    <xml name="test_table">
        <param name="tests" type="data" format="@TABLES@" label="Table with one row for each test" help="Give every test, significant or not. A header is optional"/>
    </xml>
    <xml name="pvalue_column">
        <expand macro="column" argument="--pvalue" data_ref="tests" label="Column of p-values" help="The raw ones, not the adjusted. Leave it empty for the tables of DESeq2, edgeR and limma, or if its name is pvalue or the like"/>
    </xml>

    <!-- Outputs -->

    <xml name="extras">
        <param name="extras" type="select" multiple="true" optional="true" display="checkboxes" label="Further outputs">
            <option value="report" selected="true">Report with plots and a methods paragraph</option>
            <yield/>
            <option value="summary">Summary for scripts (JSON)</option>
        </param>
        <param argument="--report-format" type="select" label="The report's format" help="Galaxy shows a PDF itself. The HTML report lets you search the table and look at single features: download it and open it in your browser">
            <option value="pdf" selected="true">PDF</option>
            <option value="html">HTML</option>
        </param>
    </xml>
    <xml name="goseq_option">
        <option value="goseq">Genes with True or False, for goseq</option>
    </xml>
    <xml name="second_stage_option">
        <option value="second_stage">The transcripts, exons or variants that are confirmed within the listed genes</option>
    </xml>
    <xml name="effect_options">
        <expand macro="goseq_option"/>
        <option value="ranking">Signed ranking, for fgsea</option>
        <option value="deseq2_table">Table in the DESeq2 tool's layout, for Volcano Plot</option>
    </xml>
    <xml name="extra_output" tokens="name,label" token_format="tabular" token_ending="tsv">
        <data name="@NAME@" format="@FORMAT@" from_work_dir="@NAME@.@ENDING@" label="${tool.name} on ${on_string}: @LABEL@">
            <filter>extras and "@NAME@" in extras</filter>
        </data>
    </xml>
    <!-- SEVERAL tells from the form whether there may be several comparisons. -->
    <xml name="extra_collection" tokens="name,label,several">
        <collection name="@NAME@_list" type="list" label="${tool.name} on ${on_string}: @LABEL@, by comparison">
            <discover_datasets from_provided_metadata="true" format="tabular"/>
            <filter>extras and "@NAME@" in extras and (@SEVERAL@)</filter>
        </collection>
    </xml>
    <xml name="effect_collections" tokens="when">
        <expand macro="extra_collection" name="goseq" label="tables for goseq" several="@WHEN@"/>
        <expand macro="extra_collection" name="ranking" label="rankings for fgsea" several="@WHEN@"/>
        <expand macro="extra_collection" name="deseq2_table" label="DESeq2 layout" several="@WHEN@"/>
    </xml>
    <xml name="table_output" token_label="all features">
        <data name="table" format="tabular" from_work_dir="table.tsv" label="${tool.name} on ${on_string}: @LABEL@"/>
        <data name="report" format="pdf" from_work_dir="report" label="${tool.name} on ${on_string}: report">
            <filter>extras and "report" in extras</filter>
            <change_format>
                <when input="report_format" value="html" format="html"/>
            </change_format>
        </data>
        <expand macro="extra_output" name="summary" format="json" ending="json" label="summary"/>
    </xml>
    <xml name="discoveries_output" token_format="tabular" token_ending="tsv">
        <data name="discoveries" format="@FORMAT@" from_work_dir="discoveries.@ENDING@" label="${tool.name} on ${on_string}: discoveries"/>
    </xml>
    <xml name="list_outputs">
        <expand macro="discoveries_output"/>
        <expand macro="table_output"/>
        <expand macro="extra_output" name="goseq" label="table for goseq"/>
    </xml>
    <xml name="effect_outputs">
        <expand macro="list_outputs"/>
        <expand macro="extra_output" name="ranking" label="ranking for fgsea"/>
        <expand macro="extra_output" name="deseq2_table" label="DESeq2 layout"/>
    </xml>

    <!-- Tests. In the simulated data a feature's name tells the truth: up, down or same. -->

    <xml name="assert_report">
        <output name="report" ftype="pdf">
            <assert_contents>
                <has_size min="15000"/>
            </assert_contents>
        </output>
    </xml>
    <xml name="assert_changed_genes" tokens="fewest,most">
        <output name="discoveries" ftype="tabular">
            <assert_contents>
                <has_line_matching expression="(up|down)\d+\t.*\tTrue" min="@FEWEST@"/>
                <has_line_matching expression="same\d+\t.*" min="0" max="@MOST@"/>
                <not_has_text text="False"/>
                <yield/>
            </assert_contents>
        </output>
    </xml>

    <!-- Help -->

    <token name="@OUTPUTS_HELP@"><![CDATA[
- **Discoveries** is the list to report. Of its rows, the share that you set as the target error rate is expected to be false. Filtering it further, by fold change for example, does not keep that promise.
- **All features** has a row for everything in the input. It ends with ``qvalue``, the lowest target error rate at which the row would be on the list (``NA`` if it could not be tested), and ``discovery``, which is ``True`` or ``False``.
- **Report** states what was found and what the promise rests on, with plots and a methods paragraph for your paper. Read its warnings before you use the list. If the list is empty, it says why.
    ]]></token>
    <token name="@EFFECT_COLUMNS_HELP@"><![CDATA[
==================== ==============================================================
Column               Meaning
==================== ==============================================================
``mean``             The feature's average level
``log2_fold_change`` Treatment over control: 1 is twice as high, -1 is half as high
``stderr``           The standard error of that change
``stat``             The test statistic, positive if higher in the treatment
``pvalue``           The p-value, not adjusted
``direction``        ``up`` or ``down`` in the treatment
==================== ==============================================================
    ]]></token>
    <token name="@NEXT_TOOLS_HELP@"><![CDATA[
**For the next tool**

- *goseq* takes the table of tested genes with True or False as it is.
- *fgsea* takes the signed ranking, which has a header.
- *Volcano Plot* takes the DESeq2 layout, which has no header: the labels are column 1, the log fold change column 3, the p-value column 6 and the FDR column 7.
- With several comparisons, each of these three comes as a collection. One that does not apply is left empty, and says why.
    ]]></token>
</macros>
