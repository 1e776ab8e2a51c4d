<tool id="fdrplug_iteb" name="fdrplug ITEB" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds the strong effects of a perturbation that moves every gene</description>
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
        FDRPLUG_GALAXY_TOOL=iteb fdrplug iteb
        @EXPERIMENT@
        @READING@
        @ITEB_OPTIONS@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <expand macro="experiment"/>
        <expand macro="iteb_options"/>
        <expand macro="experiment_extras"/>
    </inputs>
    <outputs>
        <expand macro="experiment_outputs"/>
        <expand macro="effect_collections" when="experiment.get('treatment', '').strip() == 'each'"/>
    </outputs>
    <tests>
        <!-- Names typed in, one of which a shell would misread -->
        <test expect_num_outputs="4">
            <conditional name="experiment">
                <param name="source" value="matrix_names"/>
                <param name="counts" value="counts.tsv" ftype="tabular"/>
                <param name="treatment" value="a'b; $(x) é,treated2,treated3,treated4"/>
                <param name="control" value="untreated1,untreated2,untreated3,untreated4"/>
            </conditional>
            <param name="alternative" value="less"/>
            <param name="alpha" value="0.1"/>
            <param name="extras" value="report,normalized_counts"/>
            <expand macro="assert_changed_genes" fewest="3" most="2">
                <not_has_text text="up"/>
            </expand>
            <expand macro="assert_report"/>
            <output name="normalized_counts" ftype="tabular">
                <assert_contents>
                    <has_text text="gene&#9;a'b; $(x) é&#9;treated2"/>
                </assert_contents>
            </output>
        </test>
        <!-- One collection with a sheet -->
        <test expect_num_outputs="3">
            <conditional name="experiment">
                <param name="source" value="collection_sheet"/>
                <param name="files">
                    <collection type="list">
                        <element name="untreated4" value="untreated4.counts" ftype="tabular"/>
                        <element name="untreated3" value="untreated3.counts" ftype="tabular"/>
                        <element name="untreated2" value="untreated2.counts" ftype="tabular"/>
                        <element name="untreated1" value="untreated1.counts" ftype="tabular"/>
                        <element name="treated4" value="treated4.counts" ftype="tabular"/>
                        <element name="treated3" value="treated3.counts" ftype="tabular"/>
                        <element name="treated2" value="treated2.counts" ftype="tabular"/>
                        <element name="a'b; $(x) é" value="treated1.counts" ftype="tabular"/>
                    </collection>
                </param>
                <param name="samples" value="samples.csv" ftype="csv"/>
                <param name="condition" value="2"/>
                <param name="treatment" value="treated"/>
                <param name="control" value="untreated"/>
                <param name="block" value="3"/>
                <param name="sample_column" value="1"/>
            </conditional>
            <param name="extras" value="summary"/>
            <expand macro="assert_changed_genes" fewest="10" most="4">
                <has_line_matching expression="up\d+\t.*\tdown\t.*" negate="true"/>
            </expand>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_json_property_with_text property="design" text="blocked"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

After a knock-down or a knock-out most genes shift a little, and an ordinary test calls thousands. ITEB estimates that general shift, and lists the genes that stand out from it. These are the likelier direct targets. If you want every gene that changed at all, use *fdrplug Clipper*.

-----

**What goes in**

@EXPERIMENT_HELP@

-----

**What comes out**

@OUTPUTS_HELP@

@EFFECT_COLUMNS_HELP@

``mean`` is on a log2 scale. A ``stat`` of -5 is a fall of five times what the general shift and the gene's own noise would explain. A discovery counts as false if its change is part of the general shift. The report gives the size of that shift, and the length of a plain t-test's list.

@NEXT_TOOLS_HELP@
- *heatmap2* takes the normalised counts, which are not logged.
    ]]></help>
    <citations>
        <expand macro="cite_iteb"/>
    </citations>
</tool>
