<tool id="fdrplug_anndata" name="fdrplug AnnData" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>compares conditions or clusters in single-cell data</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_3170" operation="operation_3223"/>
    <expand macro="requirements">
        <expand macro="anndata_requirement"/>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        $link($adata, 'cells')
        FDRPLUG_GALAXY_TOOL=anndata fdrplug $engine.command $path($adata, 'cells')
        --condition $quoted($condition)
        --treatment $quoted($treatment)
        --control $quoted($control)
        #if $replicates.unit == 'samples'
            --sample-key $quoted($replicates.sample_key)
        #else
            --cells-as-replicates
        #end if
        $each_of('--block', $block)
        #if $within
            --within $quoted($within)
        #end if
        #if $matrix.slot == 'layer'
            --layer $quoted($matrix.layer)
        #elif $matrix.slot == 'raw'
            --use-raw
        #end if
        @CELLS_OPTIONS@
        #if $engine.command == 'compare'
            $each_of('--adjust-for', $engine.adjust_for)
            @CELLS_COMPARE_OPTIONS@
        #elif $engine.command == 'clipper'
            @CELLS_CLIPPER_OPTIONS@
        #elif $engine.command == 'iteb'
            @CELLS_ITEB_OPTIONS@
        #else
            @CELLS_DISCRETE_OPTIONS@
        #end if
        #if $key_added
            --key-added $quoted($key_added)
        #end if
        --annotated annotated.h5ad
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <param name="adata" type="data" format="h5ad" label="Annotated data matrix"/>
        <conditional name="matrix">
            <param name="slot" type="select" label="The raw counts are in" help="Samples are compared by summing their cells' counts, so these must not be normalised">
                <option value="x" selected="true">The main matrix (X)</option>
                <option value="layer">A layer</option>
                <option value="raw">The raw slot</option>
            </param>
            <when value="x"/>
            <when value="layer">
                <expand macro="required_text" argument="--layer" label="Name of the layer" help="Such as: counts"/>
            </when>
            <when value="raw"/>
        </conditional>
        <expand macro="required_text" argument="--condition" label="Cell annotation that holds the groups" help="A column of obs, such as: condition, or leiden"/>
        <expand macro="required_text" argument="--treatment" label="Treatment group" help="Such as: stimulated. Type 'each' to take every group in turn"/>
        <expand macro="required_text" argument="--control" label="Control group" help="Such as: control. Type 'rest' for all the other cells"/>
        <conditional name="replicates">
            <param name="unit" type="select" label="The replicates are" help="Cells of one sample are not independent, so a claim about a condition needs samples">
                <option value="samples" selected="true">Samples, such as donors or animals</option>
                <option value="cells">Cells (for marker genes only)</option>
            </param>
            <when value="samples">
                <expand macro="required_text" argument="--sample-key" label="Cell annotation that holds the samples" help="Such as: donor"/>
            </when>
            <when value="cells"/>
        </conditional>
        <expand macro="optional_text" argument="--block" label="Cell annotations of batches or pairs" help="With commas between. Replicates are then compared only within a batch"/>
        <expand macro="optional_text" argument="--within" label="Compare separately within each level of" help="Such as: cell_type"/>
        <expand macro="cells_options"/>
        <conditional name="engine">
            <param name="command" type="select" label="What to find">
                <option value="clipper" selected="true">The genes that differ (Clipper)</option>
                <option value="compare">The genes that differ, allowing for covariates and hidden factors (compare)</option>
                <option value="iteb">The genes that stand out from a general shift (ITEB)</option>
                <option value="discrete">The genes that differ, from very few samples or counts (exact tests)</option>
            </param>
            <when value="clipper">
                <expand macro="cells_clipper_options"/>
            </when>
            <when value="compare">
                <expand macro="optional_text" argument="--adjust-for" label="Cell annotations to allow for" help="What else describes the samples, such as: age, sex"/>
                <expand macro="cells_compare_options"/>
            </when>
            <when value="iteb">
                <expand macro="cells_iteb_options"/>
            </when>
            <when value="discrete">
                <expand macro="cells_discrete_options"/>
            </when>
        </conditional>
        <expand macro="optional_text" argument="--key-added" label="Key of the result in uns" help="Leave it empty for 'fdrplug'"/>
        <expand macro="annotation"/>
        <expand macro="extras">
            <expand macro="effect_options"/>
        </expand>
    </inputs>
    <outputs>
        <data name="annotated" format="h5ad" from_work_dir="annotated.h5ad" label="${tool.name} on ${on_string}: AnnData with the result"/>
        <expand macro="effect_outputs"/>
        <expand macro="effect_collections" when="within or treatment.strip() == 'each' or ',' in treatment"/>
    </outputs>
    <tests>
        <test expect_num_outputs="4">
            <param name="adata" value="cells.h5ad" ftype="h5ad"/>
            <param name="condition" value="condition"/>
            <param name="treatment" value="treated"/>
            <param name="control" value="control"/>
            <conditional name="replicates">
                <param name="unit" value="samples"/>
                <param name="sample_key" value="sample"/>
            </conditional>
            <param name="within" value="cell_type"/>
            <output name="annotated" ftype="h5ad">
                <assert_contents>
                    <has_h5_keys keys="X/data,obs/donor,uns/fdrplug/names,uns/fdrplug/pvals_adj"/>
                </assert_contents>
            </output>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_text text="within&#9;group&#9;feature&#9;mean"/>
                    <has_text_matching expression="\ttreated\t(up|down)\d+\t" min="25"/>
                    <has_text text="same" min="0" max="6"/>
                </assert_contents>
            </output>
            <expand macro="assert_report"/>
        </test>
        <test expect_num_outputs="4">
            <param name="adata" value="cells.h5ad" ftype="h5ad"/>
            <param name="condition" value="condition"/>
            <param name="treatment" value="treated"/>
            <param name="control" value="rest"/>
            <conditional name="replicates">
                <param name="unit" value="samples"/>
                <param name="sample_key" value="sample"/>
            </conditional>
            <param name="block" value="donor"/>
            <conditional name="engine">
                <param name="command" value="discrete"/>
                <param name="alternative" value="greater"/>
            </conditional>
            <param name="key_added" value="exact"/>
            <param name="extras" value="goseq"/>
            <output name="annotated" ftype="h5ad">
                <assert_contents>
                    <has_h5_keys keys="uns/exact/names"/>
                </assert_contents>
            </output>
            <output name="goseq" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="up\d+\tTrue" min="8"/>
                    <has_line_matching expression="down\d+\tTrue" negate="true"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You have single cells in AnnData, and want the genes that differ between two conditions, perhaps within each cell type. The tool sums the counts of each sample's cells (a pseudobulk) and compares the samples. That is what a claim about a condition needs: tests that take cells as replicates call many genes that differ only between donors.

For the cell types that grow or shrink use *fdrplug abundance*. For the marker genes of clusters you can take cells as replicates. That list describes these cells only, and clusters that were found in the same data always differ.

-----

**What goes in**

An .h5ad file with raw counts, whose cells are annotated like this. *Inspect AnnData* shows the names of the annotations and layers.

====== ========== ===== =========
cell   condition  donor cell_type
====== ========== ===== =========
AAAC-1 stimulated d1    T cell
AAAG-1 control    d2    B cell
====== ========== ===== =========

-----

**What comes out**

- **AnnData with the result** is a copy that holds the ranked genes in ``uns``, in the layout of scanpy's ``rank_genes_groups``, with the q-values as ``pvals_adj``. To plot them, give scanpy the key ``fdrplug``.

@OUTPUTS_HELP@

With several comparisons, the tables start with the cell type (``within``) and the ``group``, and the error rate holds in each comparison unless you widen its scope.

@EFFECT_COLUMNS_HELP@

@NEXT_TOOLS_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_clipper"/>
        <expand macro="cite_iteb"/>
        <expand macro="cite_discrete"/>
    </citations>
</tool>
