"""A small system, as tables and as the `Case` that they mean, and ways of saving a table again."""

import re

from deed_core import Case

TABLES = {
    "units": """\
unit,p_min,p_max,cost_const,cost_lin,cost_quad,emission_lin,ramp_up,ramp_down,p_initial,zones
1,100,500,240,7.125,0.007,-0.55,80,120,440,210-240 350.5-380
2,50,200,200,10,0.0095,0.25,,,170,
3,80,300.5,220,8.5,0.009,-1.5,65,100,200,150-170
""",
    "demand": "period,demand,reserve\n1,800,10\n2,850.5,\n3,900,12.5\n4,870,0\n",
    "loss": """\
row,1,2,3
1,0.000017,0.000012,-0.000007
2,0.000012,0.000014,9e-06
3,-0.000007,9e-06,0.000031
B0,-0.0004,0.0001,0.0007
B00,0.56,,
""",
}
CASE = Case(
    p_min=[100, 50, 80],
    p_max=[500, 200, 300.5],
    cost_const=[240, 200, 220],
    cost_lin=[7.125, 10, 8.5],
    cost_quad=[0.007, 0.0095, 0.009],
    emission_lin=[-0.55, 0.25, -1.5],
    ramp_up=[80, None, 65],
    ramp_down=[120, None, 100],
    p_initial=[440, 170, 200],
    zones=[[(210, 240), (350.5, 380)], [], [(150, 170)]],
    demand=[800, 850.5, 900, 870],
    reserve=[10, 0, 12.5, 0],
    loss_b=[[17e-6, 12e-6, -7e-6], [12e-6, 14e-6, 9e-6], [-7e-6, 9e-6, 31e-6]],
    loss_b0=[-0.0004, 0.0001, 0.0007],
    loss_b00=0.56,
)
SCHEDULE = "period,P1,P2,P3\n1,440.125,160,200.5\n2,450,170.25,230\n3,470.5,180,250\n4,460,175,235.75\n"
OUTPUTS = [[440.125, 160, 200.5], [450, 170.25, 230], [470.5, 180, 250], [460, 175, 235.75]]


def cells(text):
    return [line.split(",") for line in text.splitlines()]


def joined(rows, separator=",", start="", end=""):
    return "".join(f"{start}{separator.join(row)}{end}\n" for row in rows)


def _header(text, change):
    first, *rest = cells(text)
    return joined([map(change, first), *rest])


def _markdown(text):
    first, *rest = cells(text)
    return joined([first, ["---"] * len(first), *rest], " | ", "| ", " |")


def _european(text):
    return text.replace(",", ";").replace(".", ",")


RESAVINGS = {
    "clean": lambda text: text,
    "UTF-8 with a BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 without a BOM": lambda text: text.encode("utf-16-be"),
    "Excel's Unicode text": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "cp1252": lambda text: f"Données\n{text.replace('-', '–')}".encode("cp1252"),
    "cp1250": lambda text: _european(f"Dane źródłowe\n{text}").encode("cp1250"),
    "semicolons": lambda text: text.replace(",", ";"),
    "semicolons and decimal commas": _european,
    "tabs": lambda text: text.replace(",", "\t"),
    "tabs and decimal commas": lambda text: _european(text).replace(";", "\t"),
    "quoted decimal commas": lambda text: joined(
        [f'"{c}"'.replace(".", ",") for c in r] for r in cells(text)
    ),
    "spaces": lambda text: joined(([cell or "-" for cell in row] for row in cells(text)), "  "),
    "padded": lambda text: joined(cells(text), " , ", " ", " "),
    "upper case": lambda text: _header(text, str.upper),
    "worded headings": lambda text: _header(text, lambda heading: heading.replace("_", " ").title()),
    "title": lambda text: f"Table 3. Data of the plant, 2024\n\n{text}",
    "title in a spreadsheet": lambda text: f"Plant data,,,\n,,,\n{text}",
    "note": lambda text: f"{text}\nSource: our own measurements\n",
    "empty rows": lambda text: text.replace("\n", "\n\n,,\n"),
    "empty columns": lambda text: joined(cells(text), ",", ",", ",,"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "mixed line ends": lambda text: text.replace("\n", "\r", 1).replace("\n", "\r\n", 1).rstrip(),
    "typographic minus": lambda text: text.replace("-", "−"),
    "no-break spaces": lambda text: text.replace(",", ",\xa0"),
    "whole numbers with a point": lambda text: re.sub(r"(?m)(^|,)(\d+)(?=,|$)", r"\1\2.0", text),
    "sep line": lambda text: "sep=;\n" + text.replace(",", ";"),
    "Markdown": _markdown,
    "LaTeX": lambda text: "\\hline\n" + joined(cells(text), " & ", "", r" \\"),
    "transposed": lambda text: joined(zip(*cells(text), strict=True)),
}


def save(path, content):
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def system(folder, **changed):
    for name, content in {**TABLES, **changed}.items():
        if content is not None:
            save(folder / f"{name}.csv", content)
    return folder
