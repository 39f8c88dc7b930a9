import csv
import zipfile
from pathlib import Path

import openpyxl
import pandas as pd
import pytest

import pmopt
from pmopt.studies.fingerprints import fingerprint

HEADER = ["id", "name", "life", "scale", "shape", "age", "pm_cost", "pm_effect", "group", "train"]
ROWS = [
    ["007", "Säule", "weibull", 2150.5, 3.46, 800, 21364.5, 1, None, None],
    ["NA", "pump", "weibull", 250, 3.92, 120, 1765, 0.5, "g", "a"],
    ["1E3", "valve", "weibull", 2600, 2.03, 1500, 8873, 0.75, "g", "a"],
    ["P-101 A", "pump", "weibull", 100, 2.36, 80, 11863, 1, "g", "b"],
]
CLEAN = pmopt.read(
    components=[dict(zip(HEADER, row, strict=True)) for row in ROWS],
    structure="series(007, parallel(series(NA, 1E3), 'P-101 A'))",
)


def text(delimiter=",", number=str, header=HEADER):
    def cell(value):
        written = "" if value is None else value if isinstance(value, str) else number(value)
        return f'"{written}"' if delimiter in written else written

    return "".join(delimiter.join(map(cell, row)) + "\n" for row in [header, *ROWS])


def german(value):
    return f"{value:,}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "plain": text(),
    "mark": text().encode("utf-8-sig"),
    "utf-16": text("\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": text().encode("utf-16-le"),
    "code page": text().encode("cp1252"),
    "decimal commas": text(";", german),
    "stated separator": "sep=|\n" + text("|"),
    "thousands": text(",", lambda value: f"{value:,}"),
    "spaced thousands": text(";", lambda value: german(value).replace(".", "\u202f")),
    "currency and percent": text()
    .replace("21364.5", '"$21,364.50"')
    .replace("1765", "EUR 1765")
    .replace("0.75", "75 %"),
    "usual names": text(
        header=[
            "Tag",
            "Description",
            "Distribution",
            "Eta (h)",
            "Beta",
            "AGE [h]",
            " PM Cost ",
            "PM-effect",
            "Group",
            "Train",
        ]
    ),
    "title and gaps": "Asset register,,\n,,\n"
    + "".join(f",{line},\n\n" for line in text().splitlines())
    + ",Total,,,,,,43865.5\n",
    "ids kept as text": text().replace("007", '="007"'),
}


@pytest.mark.parametrize("form", SAVED)
def test_a_file_as_people_save_it(write, form):
    plant = pmopt.read(write("plant.csv", SAVED[form]))
    assert (fingerprint(plant), plant.components.names) == (fingerprint(CLEAN), CLEAN.components.names)


def test_a_guessed_code_page_is_said_and_can_be_set(write):
    write("p.csv", "id,name,probability\na,Насос главный циркуляционный,0.1\n".encode("cp1251"))
    assert "`encoding`" in pmopt.read("p.csv").notes[0]
    plant = pmopt.read("p.csv", encoding="cp1251")
    assert (plant.components.names, plant.notes) == (("Насос главный циркуляционный",), ())


def test_an_ambiguous_number_names_the_cell_and_the_flag(write):
    write("p.csv", "id;score;pm_cost\na;1;1.500\n")
    with pytest.raises(pmopt.InputError, match=r"row 2, column C \(pm_cost\).*1\.500 or 1500.*`decimal="):
        pmopt.read("p.csv")
    assert [pmopt.read("p.csv", decimal=mark).components.actions.cost[0] for mark in ("point", "comma")] == [
        1.5,
        1500,
    ]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("id,score\na,1,5\n", "more cells than the header"),
        ('id,name\na,"open\nb,x\n', "never closes"),
        ("id,eta,scale,shape,Scale\na,1,1,1,1\n", "both mean `scale`"),
        ("id,group,needed\na,g,3\nb,g,\n", "needs 3 trains but has 2"),
        ("x,y\n1,2\n", "no header row"),
    ],
)
def test_what_could_be_misread_is_refused(write, content, words):
    with pytest.raises(pmopt.InputError, match=words):
        pmopt.read(write("p.csv", content))


def test_groups_trains_and_the_structure_flag(cli, write):
    write(
        "p.csv",
        "id,MTBF,age,group,needed,Owner,pm_cst\n" + "".join(f"{name},10,1,g,2,x,1\n" for name in "abc"),
    )
    p = 0.9048374180359595
    outcome = cli("rank", "p.csv", "--json").json
    assert outcome["reliability"] == pytest.approx(3 * p**2 - 2 * p**3)
    (note,) = outcome["warnings"]
    assert "'Owner', 'pm_cst' (did you mean 'pm_cost'?)" in note
    assert cli("rank", "p.csv", "--structure", "series(a, b, c)", "--json").json[
        "reliability"
    ] == pytest.approx(p**3)


def test_tables_join_by_id_and_serve_as_components(write):
    write("costs.csv", "id,pm_cost\nN3,1\n")
    merged = pmopt.read("reactor", "costs.csv")
    assert (list(merged.components.actions.cost[1:4]), "1 earlier value replaced" in merged.notes[0]) == (
        [17654, 1, 11863],
        True,
    )
    with pytest.raises(pmopt.InputError, match=r"costs\.csv, row 2, column A \(id\): unknown id 'N33'"):
        pmopt.read("reactor", write("costs.csv", "id,pm_cost\nN33,1\n"))
    write("parts.csv", text())
    assert fingerprint(pmopt.read(write("plant.yaml", "components: parts.csv"))) == fingerprint(CLEAN)
    assert fingerprint(pmopt.read(pd.DataFrame(ROWS, columns=HEADER).set_index("id"))) == fingerprint(CLEAN)


def workbook(change=lambda sheet: None):
    book = openpyxl.Workbook()
    book.active.title = "Read me"
    sheet = book.create_sheet("Assets")
    for row in [["Register"], [], HEADER, *ROWS]:
        sheet.append(row)
    change(sheet)
    book.save("plant.xlsx")
    return "plant.xlsx"


def test_a_workbook_with_formats_merged_cells_and_stored_formulas(write):
    def change(sheet):
        sheet["A4"], sheet["A4"].number_format = 7, "000"
        sheet["H3"] = "PM effect (%)"
        for row in range(4, 8):
            sheet[f"H{row}"].number_format = "0%"
        sheet["G5"] = "=1700+65"
        sheet.merge_cells("I5:I7")

    with pytest.raises(
        pmopt.InputError, match=r"sheet 'Assets', row 5, column G \(pm_cost\): a formula with no stored value"
    ):
        pmopt.read(workbook(change))
    with zipfile.ZipFile("plant.xlsx") as source, zipfile.ZipFile("saved.xlsx", "w") as saved:
        for name in source.namelist():
            data = source.read(name)
            for empty in (b"<v></v>", b"<v />", b"<v/>"):
                data = data.replace(b"</f>" + empty, b"</f><v>1765</v>")
            saved.writestr(name, data)
    assert fingerprint(pmopt.read("saved.xlsx")) == fingerprint(CLEAN)


def test_check_lists_every_bad_cell(cli):
    def spoil(sheet):
        sheet["D4"], sheet["E6"], sheet["F7"] = "soon", -1, pd.Timestamp("2020-01-01")

    outcome = cli("check", workbook(spoil))
    places = [line.split(": ")[1] for line in outcome.err.splitlines()]
    assert places == [
        f"plant.xlsx, sheet 'Assets', row {cell}"
        for cell in ("4, column D (scale)", "6, column E (shape)", "7, column F (age)")
    ]


def test_written_text_stays_text(cli, write):
    write("p.json", '{"components": [{"id": "=1+1", "name": "@cmd", "score": 1}], "path_sets": [["=1+1"]]}')
    for out in ("o.csv", "o.xlsx"):
        assert cli("rank", "p.json", "--measure", "given", "--out", out).status == 0
        assert pmopt.read(out).ids == ("=1+1",)
    assert list(csv.reader(Path("o.csv").read_text().splitlines()))[1][:2] == ["'=1+1", "'@cmd"]
    cells = [cell for sheet in openpyxl.load_workbook("o.xlsx") for row in sheet.iter_rows() for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"] * 3


def test_no_input_is_overwritten_and_no_output_half_written(cli, write, monkeypatch):
    write("parts.csv", text())
    Path("link.csv").symlink_to("parts.csv")
    for out in ("parts.csv", "link.csv"):
        assert "input files" in cli("rank", write("plant.yaml", "components: parts.csv"), "--out", out).err
    assert Path("parts.csv").read_text() == text()

    def full_disk(path, _):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pmopt.report.render.saving.write_csv", full_disk)
    assert cli("rank", "reactor", "--out", write("old.csv", "kept")).status == 2
    assert (Path("old.csv").read_text(), sorted(path.name for path in Path().iterdir())) == (
        "kept",
        ["link.csv", "old.csv", "parts.csv", "plant.yaml"],
    )


def test_a_first_row_of_not_applicable_cells_is_no_row_of_units(write):
    assert pmopt.read(write("a.csv", "id,name,mtbf\na,Pump,n/a\nb,Fan,5\n")).ids == ("a", "b")
    with pytest.raises(pmopt.InputError, match=r"row 2.*`time` is missing"):
        pmopt.fit(write("b.csv", "id,time,event\na,n/a,1\na,5,1\na,7,1\n"))
