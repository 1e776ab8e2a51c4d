<tool id="fdrplug_peaks" name="fdrplug peaks" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>selects ChIP-seq peaks from a peak caller's candidates</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_3169" operation="operation_3222"/>
    <expand macro="requirements">
        <requirement type="package" version="0.3.29">pybigwig</requirement>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        $link($candidates, 'candidates')
        @LINK_REPLICATES@
        FDRPLUG_GALAXY_TOOL=peaks fdrplug peaks $path($candidates, 'candidates')
        @REPLICATES@
        @PEAKS_OPTIONS@
        --discoveries discoveries.bed
        @FINISH@
    ]]></command>
    <inputs>
        <param name="candidates" type="data" format="bed,encodepeak,interval,tabular,txt" label="Candidate peaks" help="From MACS or HOMER, called at a loose threshold"/>
        <!-- Auto-detect types a bedGraph as bed, interval or gg. Its conversion to bedgraph would lose the values. -->
        <param argument="--treatment" type="data" format="bedgraph,bigwig,bed,tabular,txt" multiple="true" label="Coverage of the ChIP" help="One track for each replicate"/>
        <param argument="--control" type="data" format="bedgraph,bigwig,bed,tabular,txt" multiple="true" label="Coverage of the control" help="The input or IgG, one track for each replicate"/>
        <expand macro="peaks_options"/>
        <expand macro="extras"/>
    </inputs>
    <outputs>
        <expand macro="discoveries_output" format="bed" ending="bed"/>
        <expand macro="table_output" label="all candidates"/>
    </outputs>
    <tests>
        <test expect_num_outputs="3">
            <param name="candidates" value="candidates.bed" ftype="bed"/>
            <param name="treatment" value="chip.bedgraph" ftype="bedgraph"/>
            <param name="control" value="input.bigwig" ftype="bigwig"/>
            <output name="discoveries" ftype="bed">
                <assert_contents>
                    <has_n_columns n="6"/>
                    <has_line_matching expression="chr\w+\t\d+\t\d+\tbound\d+\t\d+\t\." min="8"/>
                    <has_text text="noise" min="0" max="2"/>
                </assert_contents>
            </output>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="noise\d+\t.*\tFalse" min="5"/>
                </assert_contents>
            </output>
            <expand macro="assert_report"/>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You called ChIP-seq peaks, and doubt the caller's q-values. This tool compares the ChIP's coverage with the control's at every base. It finds the cut-off from the places where the control is the higher, and keeps the candidates that reach it. One track of each is enough.

The false discovery rate is held over bases, not over peaks. For peaks it is measured in simulations, not proved.

-----

**What goes in**

- **Candidates**: a narrowPeak, broadPeak, BED or HOMER file. Call them loosely, since the tool only removes peaks.
- **Coverage**: bedGraph or bigWig tracks, as from *bamCoverage*. They are scaled to one depth. The two bedGraph files of *MACS2 callpeak* (treatment pileup and control lambda) are scaled already, so say so in the form.

==== ==== ==== ==
chr1 1000 1050 4
chr1 1050 1100 17
==== ==== ==== ==

-----

**What comes out**

- **Discoveries** is a BED file of the peaks to report. Its score is -10 log10 of the q-value.
- **All candidates** adds ``treatment_mean`` and ``control_mean`` (the scaled coverage), ``score`` (the median contrast of the peak's bases), ``qvalue`` (the lowest target error rate at which it is called) and ``discovery`` (``True`` or ``False``).
- **Report** states the cut-off and what the promise rests on, with a methods paragraph. Read its warnings before you use the list.
    ]]></help>
    <citations>
        <expand macro="cite_clipper"/>
    </citations>
</tool>
