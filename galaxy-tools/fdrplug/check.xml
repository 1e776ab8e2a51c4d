<tool id="fdrplug_check" name="fdrplug check" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>measures the FDR on your replicates and finds odd samples</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_0203" operation="operation_2428"/>
    <expand macro="requirements">
        <expand macro="rdata_requirement"/>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        @LINK_EXPERIMENT@
        FDRPLUG_GALAXY_TOOL=check fdrplug check
        @EXPERIMENT@
        @READING@
        @CHECK_OPTIONS@
        --r-draws 0
        --sample-table sample_table.tsv
        @FINISH@
    ]]></command>
    <inputs>
        <expand macro="experiment"/>
        <expand macro="check_options"/>
        <expand macro="file_options"/>
        <expand macro="extras"/>
    </inputs>
    <outputs>
        <data name="sample_table" format="tabular" from_work_dir="sample_table.tsv" label="${tool.name} on ${on_string}: samples"/>
        <expand macro="table_output" label="measured FDR and power"/>
    </outputs>
    <tests>
        <!-- The label of untreated4 is wrong on purpose -->
        <test expect_num_outputs="3">
            <conditional name="experiment">
                <param name="source" value="two_collections"/>
                <param name="treatment_files" value="treated1.counts,treated2.counts,treated3.counts,treated4.counts,untreated4.counts" ftype="tabular"/>
                <param name="control_files" value="untreated1.counts,untreated2.counts,untreated3.counts" ftype="tabular"/>
            </conditional>
            <param name="n_draws" value="5"/>
            <output name="sample_table" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="untreated4\.counts\ttreatment\t.*\tswapped\t.*"/>
                    <has_line_matching expression=".*\tok\t.*" n="7"/>
                </assert_contents>
            </output>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="Clipper\tsome changed\t5\t.*"/>
                    <has_line_matching expression="moderated t \+ BH\tnothing changed\t.*"/>
                </assert_contents>
            </output>
            <expand macro="assert_report"/>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

Before you trust a list. The tool makes data with a known truth from your own replicates: it forms two groups that do not differ, and changes known genes. It then measures how many discoveries of Clipper, and of a moderated t-test with Benjamini-Hochberg, are false. It also looks for an outlier, a swapped label and a hidden batch among your samples.

A batch that coincides with the condition cannot be seen. To compare with edgeR and DESeq2 as well, run ``fdrplug check`` on a computer that has them.

-----

**What goes in**

@EXPERIMENT_HELP@

-----

**What comes out**

- **Report** gives the verdict in words, with plots. Start there.
- **Samples** has a ``finding`` for each sample: ``ok``, ``outlier``, ``swapped``, ``duplicate`` or ``not checked``. A ``distance`` of 1 is typical of its condition. A ``position`` near 0 is like its own condition, and near 1 like the other.
- **Measured FDR and power** has a row for each method, with some genes changed and with none.

================= ===========================================================================
Column            Meaning
================= ===========================================================================
``discoveries``   The average length of the list
``any_discovery`` The share of draws with any discovery; it should be low if nothing changed
``fdr``           The share of false discoveries, between ``fdr_low`` and ``fdr_high``
``power``         The share of changed genes found, between ``power_low`` and ``power_high``
``verdict``       ``holds``, ``too high``, ``unclear`` or ``too few replicates``
================= ===========================================================================
    ]]></help>
    <citations>
        <expand macro="cite_clipper"/>
        <expand macro="cite_thinning"/>
    </citations>
</tool>
