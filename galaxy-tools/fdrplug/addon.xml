<tool id="fdrplug_addon" name="fdrplug add-on" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>controls the FDR of a DESeq2, edgeR or limma result</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_3170" operation="operation_3223"/>
    <expand macro="requirements">
        <expand macro="rdata_requirement"/>
        <expand macro="anndata_requirement"/>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        $link($input.results, 'results')
        FDRPLUG_GALAXY_TOOL=addon fdrplug addon $path($input.results, 'results')
        #if 'covariate' in $input
            $columns('--covariate', $input.covariate, $input.typed.covariate)
        #end if
        #for $each in $input.get('contrasts', [])
            --contrast $quoted($each.factor) $quoted($each.treatment) $quoted($each.control)
        #end for
        #for $name in ('coef', 'object_name', 'key', 'group')
            #if $input.get($name)
                --$name.replace('_', '-') $quoted($input[$name])
            #end if
        #end for
        #if $input.source == 'anndata'
            --annotated annotated.h5ad
        #end if
        @ADDON_OPTIONS@
        @GROUPING@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <conditional name="input">
            <param name="source" type="select" label="Your result is">
                <option value="table" selected="true">A table from DESeq2, edgeR, limma, Seurat or scanpy</option>
                <option value="r_object">An R object (.rds or .RData)</option>
                <option value="anndata">AnnData, after scanpy's rank_genes_groups</option>
            </param>
            <when value="table">
                <param name="results" type="data" format="@TABLES@" label="Result table" help="The whole table as the tool wrote it, before any filter"/>
                <expand macro="column" argument="--covariate" data_ref="results" label="Column to weight the tests by" help="Leave it empty to use the expression level. Never a fold change or a test statistic"/>
                <expand macro="typed_columns">
                    <expand macro="optional_text" argument="--covariate" label="Column to weight the tests by"/>
                </expand>
            </when>
            <when value="r_object">
                <!-- Uploaded again, the RData of Galaxy's edgeR and limma tools is txt -->
                <param name="results" type="data" format="rds,rdata,txt" label="R object" help="A DESeqResults, an edgeR test or TopTags, a limma fit after eBayes, or one of their tables"/>
                <expand macro="optional_text" argument="--coef" label="Coefficient to test" help="For a limma fit with several: its name, or its number from 1"/>
                <repeat name="contrasts" title="Two levels to compare" max="1" help="In place of a coefficient">
                    <param name="factor" type="text" optional="false" label="Factor">
                        <expand macro="verbatim"/>
                    </param>
                    <param name="treatment" type="text" optional="false" label="Treatment level">
                        <expand macro="verbatim"/>
                    </param>
                    <param name="control" type="text" optional="false" label="Control level">
                        <expand macro="verbatim"/>
                    </param>
                </repeat>
                <expand macro="optional_text" argument="--object-name" label="Name of the object" help="For an .RData file that holds several results"/>
            </when>
            <when value="anndata">
                <param name="results" type="data" format="h5ad" label="Annotated data matrix" help="All genes must have been ranked"/>
                <expand macro="optional_text" argument="--group" label="Group to use" help="Leave it empty for all"/>
                <expand macro="optional_text" argument="--key" label="Key of the ranking in uns" help="Leave it empty for 'rank_genes_groups'"/>
            </when>
        </conditional>
        <expand macro="addon_options"/>
        <expand macro="grouping"/>
        <expand macro="annotation"/>
        <expand macro="file_options"/>
        <expand macro="extras">
            <expand macro="effect_options"/>
            <option value="tool_table">Your own table, with the q-values as its adjusted p-values</option>
            <expand macro="second_stage_option"/>
        </expand>
    </inputs>
    <outputs>
        <expand macro="effect_outputs"/>
        <expand macro="effect_collections" when="grouping['within'] or input['source'] == 'anndata' and not input['group']"/>
        <expand macro="extra_output" name="second_stage" label="rows within the genes"/>
        <data name="tool_table" format="tabular" from_work_dir="tool_table.tsv" label="${tool.name} on ${on_string}: your table, adjusted anew">
            <filter>extras and "tool_table" in extras</filter>
            <change_format>
                <when input_dataset="input|results" attribute="ext" value="csv" format="csv"/>
                <when input_dataset="input|results" attribute="ext" value="txt" format="txt"/>
            </change_format>
        </data>
        <data name="annotated" format="h5ad" from_work_dir="annotated.h5ad" label="${tool.name} on ${on_string}: AnnData with the result">
            <filter>input["source"] == "anndata"</filter>
        </data>
    </outputs>
    <tests>
        <!-- The DESeq2 tool's table, which has no header -->
        <test expect_num_outputs="4">
            <conditional name="input">
                <param name="source" value="table"/>
                <param name="results" value="deseq2.tabular" ftype="tabular"/>
                <param name="covariate" value="2"/>
            </conditional>
            <param name="extras" value="report,tool_table"/>
            <expand macro="assert_changed_genes" fewest="250" most="25">
                <has_text text="weight"/>
            </expand>
            <expand macro="assert_report"/>
            <output name="tool_table" ftype="tabular">
                <assert_contents>
                    <has_n_columns n="7"/>
                    <has_n_lines n="3200"/>
                </assert_contents>
            </output>
        </test>
        <!-- The edgeR tool's table, whose F has no sign -->
        <test expect_num_outputs="3">
            <conditional name="input">
                <param name="source" value="table"/>
                <param name="results" value="edger.tsv" ftype="tabular"/>
            </conditional>
            <param name="extras" value="ranking"/>
            <expand macro="assert_changed_genes" fewest="10" most="3"/>
            <output name="ranking" ftype="tabular">
                <assert_contents>
                    <has_text_matching expression="^GeneID\tstat\nup\d+\t\d"/>
                    <has_text_matching expression="\ndown\d+\t-[\d.]+\n$"/>
                </assert_contents>
            </output>
        </test>
        <test expect_num_outputs="2">
            <conditional name="input">
                <param name="source" value="r_object"/>
                <param name="results" value="deseq2.rds" ftype="rds"/>
            </conditional>
            <param name="method" value="storey"/>
            <param name="extras" value_json="[]"/>
            <expand macro="assert_changed_genes" fewest="10" most="3"/>
        </test>
        <test expect_num_outputs="3">
            <conditional name="input">
                <param name="source" value="anndata"/>
                <param name="results" value="cells.h5ad" ftype="h5ad"/>
                <param name="group" value="treated"/>
            </conditional>
            <param name="extras" value_json="[]"/>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_text_matching expression="up\d+\t.*\tup\t.*\tTrue" min="8"/>
                </assert_contents>
            </output>
            <output name="annotated" ftype="h5ad">
                <assert_contents>
                    <has_h5_keys keys="uns/fdrplug/pvals_adj,uns/rank_genes_groups/pvals"/>
                </assert_contents>
            </output>
        </test>
        <!-- Genes from transcripts, in one list for both tissues -->
        <test expect_num_outputs="3">
            <conditional name="input">
                <param name="source" value="table"/>
                <param name="results" value="transcripts_by_tissue.tsv"/>
            </conditional>
            <param name="fdr_scope" value="overall"/>
            <section name="grouping">
                <param name="feature_key" value="gene"/>
                <param name="within" value="tissue"/>
            </section>
            <param name="extras" value="second_stage"/>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="(liver|lung)\tchanged\d+\t.*\tTrue" min="12"/>
                    <has_text text="same" min="0" max="3"/>
                </assert_contents>
            </output>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="101"/>
                </assert_contents>
            </output>
            <output name="second_stage" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="201"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You ran DESeq2, edgeR or limma, and want to know whether a longer list holds the same false discovery rate, or you want only the changes above some size. The tool takes the result as it is, and compares its list with the original one. Expect a small gain: those tools already filter by expression.

========================== ==========================================================================
Method                     Choose it when
========================== ==========================================================================
Automatic                  You have no reason to choose another. It weights the tests by expression (IHW) if there are 3,000 or more, and is otherwise Benjamini-Hochberg
Storey                     A large share of the genes changed
AdaFDR                     The table has no genes with low counts
ITEB                       Every gene moved a little, and you want those that stand out
========================== ==========================================================================

For a list of genes from a table of transcripts, or a list for each cell type of a stacked table, name the columns under *Genes from transcripts, and tables of several cell types*.

Choose before you see the lists. For changes above twofold, set the *log2 fold change to exceed* to 1: unlike a filter afterwards, that keeps the error rate.

-----

**What goes in**

The whole result table, with or without a header, and also after *Annotate DESeq2/DEXSeq output tables*. This is the DESeq2 tool's:

=========== ====== ===== ==== ===== ======= =======
FBgn0000001 1933.9 -2.84 0.13 -21.7 3e-104  8e-101
FBgn0000002 12.4   0.21  0.40 0.53  0.60    0.87
=========== ====== ===== ==== ===== ======= =======

An R object must hold finished tests. A DESeqDataSet does not, so save its ``results()``. The p-values of Seurat and scanpy treat cells as replicates, which no adjustment mends: to compare conditions use *fdrplug AnnData*.

-----

**What comes out**

@OUTPUTS_HELP@

@EFFECT_COLUMNS_HELP@

The tables start with whichever of these your result has. Its other columns follow.

@NEXT_TOOLS_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_ihw"/>
        <expand macro="cite_bh"/>
        <expand macro="cite_storey"/>
        <expand macro="cite_adafdr"/>
        <expand macro="cite_iteb"/>
        <expand macro="cite_families"/>
    </citations>
</tool>
