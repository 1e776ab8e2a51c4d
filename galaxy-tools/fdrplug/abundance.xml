<tool id="fdrplug_abundance" name="fdrplug abundance" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds the cell types that change their share</description>
    <macros>
        <import>macros.xml</import>
        <xml name="assert_changed_types">
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="up\d+\t.*\tup\t.*\tTrue"/>
                    <not_has_text text="same"/>
                </assert_contents>
            </output>
        </xml>
    </macros>
    <expand macro="edam" topic="topic_3170" operation="operation_2238"/>
    <expand macro="requirements">
        <expand macro="anndata_requirement"/>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        $link($input.data, 'cells')
        #if $input.source == 'counts'
            $link($input.samples, 'sheet')
        #end if
        FDRPLUG_GALAXY_TOOL=abundance fdrplug abundance $path($input.data, 'cells')
        #if $input.source == 'counts'
            --samples $path($input.samples, 'sheet')
        #else
            --cell-type $quoted($input.cell_type)
        #end if
        #if $input.sample_key
            --sample-key $quoted($input.sample_key)
        #end if
        #if $question.form == 'formula'
            @FORMULA@
        #else
            --condition $quoted($question.condition)
            $each_of('--treatment', $question.treatment) --control $quoted($question.control)
            $each_of('--block', $question.block)
            $each_of('--adjust-for', $question.adjust_for)
        #end if
        #if $within
            --within $quoted($within)
        #end if
        #for $each in $references
            --reference $quoted($each.reference)
        #end for
        @ABUNDANCE_OPTIONS@
        --discoveries discoveries.tsv
        @OUTPUTS@
    ]]></command>
    <inputs>
        <conditional name="input">
            <param name="source" type="select" label="Your data">
                <option value="cells" selected="true">Cells: AnnData, or a table with a row for each cell</option>
                <option value="counts">A table of cell counts, and a sample sheet</option>
            </param>
            <when value="cells">
                <param name="data" type="data" format="h5ad,@TABLES@" label="Cells" help="Only their annotations are read. Seurat's meta.data will do"/>
                <expand macro="required_text" argument="--cell-type" label="Column of the cell types" help="Such as: cell_type, or leiden"/>
                <expand macro="required_text" argument="--sample-key" label="Column of the samples" help="Such as: donor. Samples are the replicates, not cells"/>
            </when>
            <when value="counts">
                <param name="data" type="data" format="@TABLES@" label="Cell counts" help="Cell types in rows, and samples in columns under their names"/>
                <param argument="--samples" type="data" format="@TABLES@" label="Sample sheet" help="One row for each sample, with its name and all that describes it"/>
                <expand macro="optional_text" argument="--sample-key" label="Biological unit" help="The name of the sheet's column for the donor or the like, if one has several samples"/>
            </when>
        </conditional>
        <expand macro="question">
            <expand macro="required_text" argument="--condition" label="Column of the condition" help="Its name, such as: condition"/>
            <expand macro="optional_text" argument="--block" label="Columns of batches or pairs" help="Their names, with commas between, such as: donor"/>
            <expand macro="optional_text" argument="--adjust-for" label="Columns of measurements to allow for" help="Such as: age"/>
        </expand>
        <expand macro="optional_text" argument="--within" label="Compare separately within each level of" help="A column's name, such as: tissue"/>
        <repeat name="references" title="Cell type that is known not to change" help="Without one, most types are taken to be unchanged">
            <expand macro="required_text" argument="--reference" label="Unchanged cell type"/>
        </repeat>
        <expand macro="abundance_options"/>
        <expand macro="file_options"/>
        <expand macro="extras"/>
    </inputs>
    <outputs>
        <expand macro="discoveries_output"/>
        <expand macro="table_output" label="all cell types"/>
    </outputs>
    <tests>
        <test expect_num_outputs="3">
            <conditional name="input">
                <param name="source" value="cells"/>
                <param name="data" value="cell_types.h5ad"/>
                <param name="cell_type" value="cell_type"/>
                <param name="sample_key" value="donor"/>
            </conditional>
            <conditional name="question">
                <param name="form" value="levels"/>
                <param name="condition" value="condition"/>
                <param name="block" value="donor"/>
                <param name="treatment" value="treated"/>
                <param name="control" value="control"/>
            </conditional>
            <expand macro="assert_changed_types"/>
            <expand macro="assert_report"/>
        </test>
        <test expect_num_outputs="2">
            <conditional name="input">
                <param name="source" value="counts"/>
                <param name="data" value="cell_counts.tsv"/>
                <param name="samples" value="cell_samples.tsv"/>
            </conditional>
            <conditional name="question">
                <param name="form" value="formula"/>
                <param name="design" value="~ donor + condition"/>
                <repeat name="contrasts">
                    <param name="condition" value="condition"/>
                    <param name="treatment" value="treated"/>
                    <param name="control" value="control"/>
                </repeat>
            </conditional>
            <repeat name="references">
                <param name="reference" value="same3"/>
            </repeat>
            <param name="extras" value_json="[]"/>
            <expand macro="assert_changed_types"/>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You have typed or clustered the cells of several samples, and want the cell types that grow or shrink between conditions. The samples are the replicates. When one type grows, every other type's share falls, so each type is measured against those that did not change. The tool takes them to be the majority, unless you name some.

For the genes that change within a cell type use *fdrplug AnnData*.

-----

**What goes in**

An .h5ad file, or a table with a row for each cell:

====== ========== ===== =========
cell   condition  donor cell_type
====== ========== ===== =========
AAAC-1 stimulated d1    T cell
AAAG-1 control    d2    B cell
====== ========== ===== =========

Or give the number of cells of each type in each sample, with a sample sheet.

-----

**What comes out**

@OUTPUTS_HELP@

``log2_fold_change`` is the type's change against the unchanged types, and ``direction`` is ``up`` or ``down`` in the treatment. ``treatment_share`` and ``control_share`` are its plain shares of the cells.
    ]]></help>
    <citations>
        <expand macro="cite_bh"/>
    </citations>
</tool>
