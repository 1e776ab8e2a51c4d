"""One table, in the many ways that people save it."""

import bz2
import gzip
import io
import lzma
import zipfile

from openpyxl import Workbook

ROWS = [
    ["gene", "mean", "pvalue"],
    ["NA", "1234.5", "0.1"],
    ["007", "7", "NA"],
    ["1e5", "0.25", "2.83145715225916e-104"],
    ["Gène β", "-3", "0.30000000000000004"],
]
CLEAN = "".join("\t".join(row) + "\n" for row in ROWS)
HEADER, BODY = CLEAN.split("\n", 1)


def zipped(members):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def workbook(**sheets):
    book = Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


SAVED = {
    "clean": CLEAN,
    "commas": CLEAN.replace("\t", ","),
    "spaces after commas": CLEAN.replace("\t", ", "),
    "decimal commas": CLEAN.replace("\t", ";").replace(".", ","),
    "thousands commas": CLEAN.replace("1234.5", "1,234.5"),
    "thousands points": CLEAN.replace(".", ",").replace("1234", "1.234"),
    "thousands spaces": CLEAN.replace("1234", "1\u00a0234"),
    "minus sign": CLEAN.replace("-3", "\u22123"),
    "quoted, with spaces": "".join(" ".join(f'"{cell}"' for cell in row) + "\n" for row in ROWS),
    "short header": "mean\tpvalue\n" + BODY,
    "commented header": "# made by a tool\n#" + CLEAN,
    "row numbers": "\t" + HEADER + "\n" + "".join(f"{n}\t{line}\n" for n, line in enumerate(BODY.splitlines())),
    "names last": "".join("\t".join([*row[1:], row[0]]) + "\n" for row in ROWS),
    "windows": CLEAN.replace("\n", "\r\n"),
    "old mac": CLEAN.replace("\n", "\r"),
    "no last newline": CLEAN[:-1],
    "empty rows": "\n" + CLEAN.replace("\n", "\n\t\t\n \n"),
    "title": "My results\t\t\n\t\t\n" + CLEAN,
    "export details": "Made by\tme\nExported\t2024\n" + CLEAN,
    "title over a short header": "My results\nmean\tpvalue\n" + BODY,
    "title under a short header": "mean\tpvalue\nMy results\t\t\n\n" + BODY,
    "title with commas": "Liver, KO, WT\n" + CLEAN.replace("\t", ","),
    "groups over the header": "\tKO\tWT\n" + CLEAN,
    "names' heading on its own line": "\tmean\tpvalue\ngene\t\t\n" + BODY,
    "GEO series matrix": f'!Series_title\t"x"\n\n!Sample_title\ta\tb\n!series_matrix_table_begin\n{CLEAN}'
    "!series_matrix_table_end\n",
    "totals of a longer table": CLEAN + "Total\t5000\t9.5\n",
    "units": HEADER + "\n\t(reads)\t-\n" + BODY,
    "trailing tabs": CLEAN.replace("\n", "\t\n"),
    "trailing tabs on rows": HEADER + "\n" + BODY.replace("\n", "\t\n"),
    "totals": CLEAN + "Total\t1238.75\t0.4\n",
    "footer": CLEAN + "# finished\n",
    "separator line": "sep=,\n" + CLEAN.replace("\t", ","),
    "separate accents": CLEAN.replace("è", "e\u0300"),
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32")},
    **{module.__name__: module.compress(CLEAN.encode()) for module in (gzip, bz2, lzma)},
    "gzip twice": gzip.compress(gzip.compress(CLEAN.encode())),
    "empty columns at the left": "".join("\t\t" + line + "\n" for line in CLEAN.splitlines()),
    "xlsx behind a cover sheet": workbook(about=[["Exported today"]], results=[[], *([None, *row] for row in ROWS)]),
    "zip from a mac": zipped({"a/t.tsv": CLEAN, "__MACOSX/a/._t.tsv": "x"}),
    "xlsx": workbook(results=[["A title"], [], ROWS[0], ["NA", 1234.5, 0.1], ["007", 7], *ROWS[3:]]),
}
DESEQ2 = (
    "a\t19.5\t-2.8\t0.7\t-4\t6.3e-05\t0.00013{0}\nb\t0\tNA\tNA\tNA\tNA\tNA{0}\nc\t5.1\t0.5\t0.5\t1\t0.317\t0.317{0}\n"
)
