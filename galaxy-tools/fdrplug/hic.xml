<tool id="fdrplug_hic" name="fdrplug Hi-C" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>finds chromatin contacts that differ between two conditions</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_3940" operation="operation_3658"/>
    <expand macro="requirements">
        <requirement type="package" version="0.11.0">cooler</requirement>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        @LINK_REPLICATES@
        FDRPLUG_GALAXY_TOOL=hic fdrplug hic
        @REPLICATES@
        #if $blocks
            #for $label in str($blocks).split(',')
                --block $quoted($label.strip())
            #end for
        #end if
        @HIC_OPTIONS@
        --discoveries discoveries.bedpe
        @FINISH@
    ]]></command>
    <inputs>
        <param argument="--treatment" type="data" format="cool,mcool,h5,tabular,tsv,txt" multiple="true" label="Contact maps of the treatment" help="Raw counts, one map for each replicate"/>
        <param argument="--control" type="data" format="cool,mcool,h5,tabular,tsv,txt" multiple="true" label="Contact maps of the control"/>
        <param name="blocks" argument="--block" type="text" optional="true" label="Batch or pair of each map" help="One label for each map, the treatment's first, such as: A,B,A,B. Give the maps as collections, whose order is fixed">
            <expand macro="verbatim"/>
        </param>
        <expand macro="hic_options"/>
        <expand macro="extras"/>
    </inputs>
    <outputs>
        <expand macro="discoveries_output" ending="bedpe"/>
        <expand macro="table_output" label="all tested pairs"/>
    </outputs>
    <tests>
        <!-- Of 325 pairs, 14 rise and 18 fall fourfold. All must be found, and 95% of the others left out -->
        <test expect_num_outputs="3">
            <param name="treatment" value="treated1.contacts,treated2.contacts,treated3.contacts" ftype="tabular"/>
            <param name="control" value="untreated1.contacts,untreated2.contacts,untreated3.contacts" ftype="tabular"/>
            <param name="blocks" value="A,A,B,A,A,B"/>
            <param name="alpha" value="0.1"/>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_n_columns n="12"/>
                    <has_line_matching expression=".*\tup\t.*\t[12]\.\d+\t[^\t]+" n="14"/>
                    <has_line_matching expression=".*\tdown\t.*\t-[12]\.\d+\t[^\t]+" n="18"/>
                    <has_text text="chr1&#9;100000&#9;200000&#9;chr1&#9;400000&#9;500000"/>
                </assert_contents>
            </output>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_text text="pair&#9;chrom1&#9;start1"/>
                    <has_n_lines n="326"/>
                    <has_line_matching expression=".*\tFalse" min="279"/>
                </assert_contents>
            </output>
            <expand macro="assert_report"/>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You have Hi-C maps of replicates of two conditions, at least three in all, and want the pairs of regions whose contacts differ. The counts are scaled for each map's depth at each distance, and compared by Clipper. Only pairs within a chromosome are tested, and a change in the overall decay with distance is not reported.

-----

**What goes in**

One map for each replicate, with raw counts that were not balanced: a .cool file, an .mcool file (then give the resolution), or a table of chromosome, two positions and a count.

==== ====== ====== ===
chr1 100000 100000 812
chr1 100000 200000 304
==== ====== ====== ===

-----

**What comes out**

- **Discoveries** lists the pairs to report as BEDPE, without a header: two regions, ``up`` or ``down``, -log10 of the q-value, two empty strands, the log2 fold change and the q-value.
- **All tested pairs** has the two regions, the columns below, ``qvalue`` (the lowest target error rate at which the pair would be on the list) and ``discovery`` (``True`` or ``False``).
- **Report** states what the promise rests on, with plots and a methods paragraph. Read its warnings before you use the list.

@EFFECT_COLUMNS_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_clipper"/>
    </citations>
</tool>
