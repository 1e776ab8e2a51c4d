<tool id="fdrplug_discrete" name="fdrplug discrete" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>tests small counts and methylation calls exactly</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_3295" operation="operation_3658"/>
    <expand macro="requirements"/>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        @LINK_EXPERIMENT@
        FDRPLUG_GALAXY_TOOL=discrete fdrplug discrete
        #if $experiment.source == 'totals'
            $path($experiment.counts, 'counts')
            #for $name in ('treatment', 'treatment_total', 'control', 'control_total')
                $columns('--' + $name.replace('_', '-'), $experiment[$name], $experiment.typed[$name], True)
            #end for
        #else
            @EXPERIMENT@
        #end if
        @DISCRETE_OPTIONS@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <conditional name="experiment">
            <param name="source" type="select" label="Your data" help="For methylation calls from Bismark or methylKit, choose a file for each sample">
                <expand macro="source_options"/>
                <option value="totals">A table of successes and trials in each condition</option>
            </param>
            <expand macro="sources">
                <expand macro="typed_sheet_columns"/>
            </expand>
            <when value="totals">
                <param name="counts" type="data" format="@TABLES@" label="Table of successes and trials"/>
                <expand macro="column" argument="--treatment" data_ref="counts" label="Successes in the treatment" help="Such as methylated reads, or carriers of a variant"/>
                <expand macro="column" argument="--treatment-total" data_ref="counts" label="Trials in the treatment" help="Such as all reads, or all people"/>
                <expand macro="column" argument="--control" data_ref="counts" label="Successes in the control"/>
                <expand macro="column" argument="--control-total" data_ref="counts" label="Trials in the control"/>
                <expand macro="typed_columns">
                    <expand macro="optional_text" argument="--treatment" label="Successes in the treatment"/>
                    <expand macro="optional_text" argument="--treatment-total" label="Trials in the treatment"/>
                    <expand macro="optional_text" argument="--control" label="Successes in the control"/>
                    <expand macro="optional_text" argument="--control-total" label="Trials in the control"/>
                </expand>
            </when>
        </conditional>
        <expand macro="discrete_options"/>
        <expand macro="annotation"/>
        <expand macro="file_options"/>
        <expand macro="extras">
            <expand macro="effect_options"/>
        </expand>
    </inputs>
    <outputs>
        <expand macro="effect_outputs"/>
    </outputs>
    <tests>
        <test expect_num_outputs="3">
            <conditional name="experiment">
                <param name="source" value="totals"/>
                <param name="counts" value="sites.tsv" ftype="tabular"/>
                <param name="treatment" value="2"/>
                <param name="treatment_total" value="3"/>
                <param name="control" value="4"/>
                <param name="control_total" value="5"/>
            </conditional>
            <expand macro="assert_changed_genes" fewest="8" most="4">
                <has_text text="treatment_rate"/>
                <has_line_matching expression="up\d+\t.*\tdown\t.*" negate="true"/>
            </expand>
            <expand macro="assert_report"/>
        </test>
        <!-- The same sites as Bismark's files -->
        <test expect_num_outputs="2">
            <conditional name="experiment">
                <param name="source" value="two_collections"/>
                <param name="treatment_files" value="tumour.cov" ftype="tabular"/>
                <param name="control_files" value="normal.cov" ftype="tabular"/>
            </conditional>
            <param name="method" value="discrete-bh"/>
            <param name="extras" value_json="[]"/>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="chr1:\d+\tchr1\t.*\tTrue" min="8" max="60"/>
                    <has_text text="chr1&#9;1700&#9;16&#9;19&#9;10&#9;41"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

Your counts are small: methylated reads at a site, carriers of a rare variant, weakly expressed genes, or one sample in each condition. An exact test on a few reads can give only a few p-values, so the usual adjustment is too strict. This tool knows which p-values each test could have given, and finds more. With three or more replicates and ordinary counts, use *fdrplug Clipper*.

-----

**What goes in**

=========================================================== ====================
You have                                                    The test is
=========================================================== ====================
Bismark coverage files or cytosine reports, methylKit calls Fisher's exact test
Successes and trials in each condition                      Fisher's exact test
One count in each condition                                 Binomial
Replicated counts                                           Negative binomial
=========================================================== ====================

Counts must be raw whole numbers. This is a table of successes and trials:

===== =========== ============ =========== ============
site  tumour_meth tumour_reads normal_meth normal_reads
===== =========== ============ =========== ============
cg001 18          20           3           22
cg002 4           15           5           19
===== =========== ============ =========== ============

Fisher's and the binomial test add replicates up, so their list describes these samples and not the conditions in general. The binomial test takes both conditions as equally deep unless you give a depth ratio.

-----

**What comes out**

@OUTPUTS_HELP@

Fisher's test gives ``treatment_rate``, ``control_rate`` and their ``difference``: 0.45 is 45 percentage points more in the treatment. It has no fold change, so its table in the DESeq2 layout is left empty. The other tests give these columns:

@EFFECT_COLUMNS_HELP@

``group`` and ``weight`` say which tests were weighted alike, and by how much. A q-value can be below its p-value.

@NEXT_TOOLS_HELP@
    ]]></help>
    <citations>
        <expand macro="cite_discrete"/>
    </citations>
</tool>
