<tool id="fdrplug_tdc" name="fdrplug target-decoy" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>selects peptide matches and bounds their false share</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_0121" operation="operation_3649"/>
    <expand macro="requirements">
        <requirement type="package" version="5.0.2">pyteomics</requirement>
    </expand>
    <command detect_errors="exit_code"><![CDATA[
        @START@
        #set $files = [('search', dataset) for dataset in $psms] + [('decoys', dataset) for dataset in $decoys if dataset]
        #for $number, ($role, $dataset) in enumerate($files, 1)
            $link($dataset, $role + str($number))
        #end for
        FDRPLUG_GALAXY_TOOL=tdc fdrplug tdc
        #for $number, ($role, $dataset) in enumerate($files, 1)
            #if $role == 'decoys'
                --decoys
            #end if
            $path($dataset, $role + str($number))
        #end for
        @TDC_OPTIONS@
        @DISCOVERIES@
        @FINISH@
    ]]></command>
    <inputs>
        <param name="psms" type="data" format="@TABLES@,pepxml,raw_pepxml,mzid,mztab" multiple="true" label="Search results" help="Unfiltered, and with the decoys. For separate target and decoy searches, select both"/>
        <param argument="--decoys" type="data" format="@TABLES@" multiple="true" optional="true" label="Decoy results that are not marked as such" help="Needed only if neither a label nor the proteins' names tell decoys from targets"/>
        <expand macro="tdc_options"/>
        <expand macro="annotation"/>
        <expand macro="file_options"/>
        <expand macro="extras"/>
    </inputs>
    <outputs>
        <expand macro="discoveries_output"/>
        <expand macro="table_output" label="all winning matches"/>
    </outputs>
    <tests>
        <test expect_num_outputs="3">
            <param name="psms" value="search.pin" ftype="tabular"/>
            <param name="score" value="4"/>
            <param name="decoy_prefix" value="decoy_"/>
            <param name="alpha" value="0.05"/>
            <section name="advanced">
                <param name="spectrum" value="1,3"/>
            </section>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="correct\d+\t.*\tTrue" min="110"/>
                    <has_line_matching expression="wrong\d+\t.*" min="0" max="15"/>
                    <not_has_text text="decoy_"/>
                </assert_contents>
            </output>
            <output name="table" ftype="tabular">
                <assert_contents>
                    <has_n_lines n="301"/>
                </assert_contents>
            </output>
            <expand macro="assert_report"/>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You searched spectra against target and decoy peptides, and want the peptide-spectrum matches (PSMs) or peptides at a false discovery rate. That rate is an average over experiments, so the tool also says how false this one list may be, with 95% confidence. It does not control the error rate of proteins.

-----

**What goes in**

The unfiltered results of a concatenated search, or of separate target and decoy searches: Percolator's input or output, Tide, Comet, Sage or FragPipe, as tables. Their columns are found by name. Any other table works if you pick its score, and its label and spectrum under the advanced options.

====== ===== ====== ===== ============== =============
SpecId Label ScanNr score Peptide        Proteins
====== ===== ====== ===== ============== =============
a_2_1  1     17     3.41  K.LVNELTEFAK.T P02769
b_2_1  -1    18     0.87  K.AFETLENVLK.T decoy_P02769
====== ===== ====== ===== ============== =============

-----

**What comes out**

- **Discoveries** is the list to report, with your file's own columns.
- **All winning matches** has the best match of each spectrum or peptide. ``is_target`` says whether a target won, ``qvalue`` is the lowest target error rate at which it would be on the list, and ``discovery`` is ``True`` or ``False``.
- **Report** gives the bound on this list's false share, plots of target and decoy scores, and a methods paragraph. Read its warnings before you use the list.

The rate is estimated as (decoys + 1) / targets, so at 1% a list has at least 100 entries or none. Prefer the peptide level: spectra of one peptide are not independent.
    ]]></help>
    <citations>
        <expand macro="cite_tdc"/>
        <expand macro="cite_clipper"/>
    </citations>
</tool>
