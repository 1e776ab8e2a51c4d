"""Any linear design: a moderated test that allows for hidden factors, corrected by decoy labellings."""
