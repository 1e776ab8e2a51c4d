<tool id="fdrplug_clipper" name="fdrplug Clipper" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds features that differ between two conditions, from replicates</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_0203" operation="operation_3223"/>
    <expand macro="requirements">
        <expand macro="rdata_requirement"/>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        @LINK_EXPERIMENT@
        FDRPLUG_GALAXY_TOOL=clipper fdrplug clipper
        @EXPERIMENT@
        @READING@
        @CLIPPER_OPTIONS@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <expand macro="experiment"/>
        <expand macro="clipper_options"/>
        <expand macro="experiment_extras"/>
    </inputs>
    <outputs>
        <expand macro="experiment_outputs"/>
        <expand macro="effect_collections" when="experiment.get('treatment', '').strip() == 'each'"/>
    </outputs>
    <tests>
        <!-- A matrix with a sheet and a batch, and every output -->
        <test expect_num_outputs="8">
            <expand macro="test_matrix_and_sheet">
                <param name="block" value="3"/>
            </expand>
            <param name="extras" value="report,goseq,ranking,deseq2_table,normalized_counts,summary"/>
            <expand macro="assert_changed_genes" fewest="25" most="6"/>
            <output name="table" ftype="tabular">
                <metadata name="column_names" value="gene,mean,log2_fold_change,stderr,stat,pvalue,direction,score,qvalue,discovery"/>
                <assert_contents>
                    <has_n_lines n="401"/>
                    <has_line_matching expression="up\d+\t.*\tup\t.*\tTrue" min="10"/>
                    <has_line_matching expression="up\d+\t.*\tdown\t.*\tTrue" negate="true"/>
                </assert_contents>
            </output>
            <expand macro="assert_report"/>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_json_property_with_value property="n_splits" value="18"/>
                </assert_contents>
            </output>
            <output name="goseq" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="(up|down)\d+\tTrue" min="25"/>
                    <has_line_matching expression="same\d+\tFalse" min="300"/>
                    <not_has_text text="gene"/>
                </assert_contents>
            </output>
            <output name="ranking" ftype="tabular">
                <assert_contents>
                    <has_text_matching expression="^gene\tstat\nup\d+\t\d"/>
                    <has_text_matching expression="\ndown\d+\t-[\d.]+\n$"/>
                </assert_contents>
            </output>
            <output name="deseq2_table" ftype="tabular">
                <assert_contents>
                    <has_n_columns n="7"/>
                    <has_n_lines n="400"/>
                    <has_text_matching expression="^(up|down)\d+\t"/>
                </assert_contents>
            </output>
            <output name="normalized_counts" ftype="tabular">
                <assert_contents>
                    <has_n_columns n="9"/>
                    <has_text text="gene&#9;a'b; $(x) é&#9;treated2"/>
                </assert_contents>
            </output>
        </test>
        <!-- Group tags with two factors, and a name that a shell would misread -->
        <test expect_num_outputs="3">
            <conditional name="experiment">
                <param name="source" value="collection_tags"/>
                <param name="tagged">
                    <collection type="list">
                        <element name="a'b; $(x) é" value="treated1.counts" ftype="tabular" tags="group:treat,group:single"/>
                        <element name="u1" value="untreated1.counts" ftype="tabular" tags="group:untreat,group:single"/>
                        <element name="t2" value="treated2.counts" ftype="tabular" tags="group:treat,group:paired"/>
                        <element name="u2" value="untreated2.counts" ftype="tabular" tags="group:untreat,group:paired"/>
                        <element name="t4" value="treated4.counts" ftype="tabular" tags="group:treat,group:paired"/>
                        <element name="u3" value="untreated3.counts" ftype="tabular" tags="group:untreat,group:single"/>
                        <element name="u4" value="untreated4.counts" ftype="tabular" tags="group:untreat,group:paired"/>
                    </collection>
                </param>
                <param name="treatment_tags" value="treat"/>
                <param name="control_tags" value="untreat"/>
                <param name="block_tags" value="single,paired"/>
            </conditional>
            <param name="extras" value="summary"/>
            <expand macro="assert_changed_genes" fewest="20" most="6"/>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_json_property_with_value property="treatment_samples" value="[&quot;a'b; $(x) é&quot;, &quot;t2&quot;, &quot;t4&quot;]"/>
                    <has_json_property_with_value property="n_splits" value="18"/>
                </assert_contents>
            </output>
        </test>
        <!-- An edgeR object, by the paper's procedure -->
        <test expect_num_outputs="3">
            <conditional name="experiment">
                <param name="source" value="r_object"/>
                <param name="counts" value="counts.rds" ftype="rds"/>
                <param name="treatment" value="treated"/>
                <param name="control" value="untreated"/>
                <param name="block" value="type"/>
            </conditional>
            <param name="alpha" value="0.1"/>
            <section name="advanced">
                <param name="n_permutations" value="3"/>
                <param name="procedure" value="gz"/>
            </section>
            <param name="extras" value="summary"/>
            <expand macro="assert_changed_genes" fewest="20" most="10"/>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_json_property_with_value property="n_permutations" value="3"/>
                    <has_json_property_with_value property="alpha" value="0.1"/>
                </assert_contents>
            </output>
        </test>
        <!-- A mistyped level -->
        <test expect_failure="true" expect_exit_code="2">
            <expand macro="test_matrix_and_sheet" treatment="traeted"/>
            <assert_stderr>
                <has_line_matching expression="Error: Column 'condition' of \S*samples.csv has no level 'traeted'. Did you mean 'treated'\?.*"/>
                <!-- One line of ours, after Galaxy's own -->
                <has_line_matching expression="(?!Fatal error: Exit code 2).+" n="1"/>
            </assert_stderr>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You have replicates of two conditions, and want the genes, proteins or other features that differ. Clipper does not trust a p-value. It compares each feature's true split of the samples with all the other ways to split them, and reads the false discovery rate (FDR) from how often a wrong split wins.

It needs three samples in all, and does well from three against three. For more groups, covariates or interactions, use *fdrplug compare*. For single cells use *fdrplug AnnData*.

-----

**What goes in**

@EXPERIMENT_HELP@

-----

**What comes out**

@OUTPUTS_HELP@

@EFFECT_COLUMNS_HELP@

``mean`` is on a log2 scale, and ``score`` is what the splits compete on. The q-value comes from that competition, not from ``pvalue``, which is there for plots. The promise holds if an unchanged feature's samples could be swapped between the conditions, so do name any batches or pairs.

@NEXT_TOOLS_HELP@
- *heatmap2* takes the normalised counts, which are not logged.
    ]]></help>
    <citations>
        <expand macro="cite_clipper"/>
    </citations>
</tool>
