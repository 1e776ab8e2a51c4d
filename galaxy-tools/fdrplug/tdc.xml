<tool id="fdrplug_tdc" name="fdrplug target-decoy" version="@TOOL_VERSION@+galaxy@VERSION_SUFFIX@" profile="@PROFILE@" license="MIT">
    <description>selects matches, peptides or proteins, and bounds their false share</description>
    <macros>
        <import>macros.xml</import>
    </macros>
    <expand macro="edam" topic="topic_0121" operation="operation_3649"/>
    <expand macro="requirements">
        <requirement type="package" version="5.0.2">pyteomics</requirement>
        <requirement type="package" version="1.4.0">psims</requirement>
        <requirement type="package" version="6.2.1">lxml</requirement>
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
        <!-- Protein groups, by a learned score -->
        <test expect_num_outputs="3">
            <param name="psms" value="proteins.pin"/>
            <param name="level" value="protein"/>
            <param name="rescore" value="true"/>
            <param name="alpha" value="0.05"/>
            <param name="extras" value="summary"/>
            <output name="discoveries" ftype="tabular">
                <assert_contents>
                    <has_line_matching expression="[^\t]*present.*\tTrue" min="200"/>
                    <has_line_matching expression="(absent\d+;?)+\t.*" min="0" max="30"/>
                    <not_has_text text="decoy_"/>
                </assert_contents>
            </output>
            <output name="summary" ftype="json">
                <assert_contents>
                    <has_json_property_with_value property="rescored" value="true"/>
                    <has_json_property_with_value property="protein_fdr_controlled" value="true"/>
                </assert_contents>
            </output>
        </test>
    </tests>
    <help><![CDATA[
**When to use it**

You searched spectra against target and decoy peptides, and want the peptide-spectrum matches (PSMs), peptides or proteins at a false discovery rate. That rate is an average over experiments, so the tool also says how false this one list may be, with 95% confidence.

The error rate holds at the **level** that you choose. The proteins of a list of PSMs or peptides have a higher one, so to publish proteins choose the protein level. **Rescore** learns a better score from the other columns of a .pin file, as Percolator does, and keeps the error rate. It needs about 1,000 matches.

-----

**What goes in**

The unfiltered results of a concatenated search, or of separate target and decoy searches: Percolator's input or output, Tide, Comet, Sage or FragPipe, as tables, or pepXML, mzIdentML or mzTab. Their columns are found by name. Any other table works if you pick its score, and its label and spectrum under the advanced options.

====== ===== ====== ===== ============== =============
SpecId Label ScanNr score Peptide        Proteins
====== ===== ====== ===== ============== =============
a_2_1  1     17     3.41  K.LVNELTEFAK.T P02769
b_2_1  -1    18     0.87  K.AFETLENVLK.T decoy_P02769
====== ===== ====== ===== ============== =============

-----

**What comes out**

- **Discoveries** is the list to report, with your file's own columns.
- **All winning matches** has the best match of each spectrum, peptide or protein group. ``is_target`` says whether a target won, ``qvalue`` is the lowest target error rate at which it would be on the list, and ``discovery`` is ``True`` or ``False``.
- **Report** gives the bound on this list's false share, plots of target and decoy scores, and a methods paragraph. Read its warnings before you use the list.

The rate is estimated as (decoys + 1) / targets, so at 1% a list has at least 100 entries or none. Prefer peptides to PSMs: spectra of one peptide are not independent.
    ]]></help>
    <citations>
        <expand macro="cite_tdc"/>
        <expand macro="cite_picked"/>
        <expand macro="cite_reset"/>
        <expand macro="cite_clipper"/>
    </citations>
</tool>
