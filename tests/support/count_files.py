"""Small count files and a sample sheet."""

COUNTS = "gene\tgene_name\tLength\twt1\tko1\twt2\tko2\nNA\tA\t900\t1\t2\t3\t4\n007\tB\t800\t5\t6\t7\t8\n"
SHEET = "sample,condition,batch\nko2,ko,b\nwt1,wt,a\nko1,ko,a\nwt2,wt,b\n"


def star(forward, reverse):
    head = "".join(f"N_{row}\t900\t900\t900\n" for row in ("unmapped", "multimapping", "noFeature", "ambiguous"))
    return f"{head}g\t100\t{forward}\t{reverse}\n".encode()


PROTEINS = b"""Protein IDs\tGene names\tIntensity\tIntensity A\tIntensity B\tLFQ intensity A\tLFQ intensity B\t\
Reverse\tPotential contaminant
P1\tG1\t9000\t4000\t5000\t1000\t2000\t\t
P2\tG1\t9000\t4000\t5000\t3000\t0\t\t
P3\t\t9000\t4000\t5000\t0\t0\t\t
REV__P4\t\t9000\t4000\t5000\t1000\t2000\t+\t
CON__P5\t\t9000\t4000\t5000\t1000\t2000\t\t+
"""
