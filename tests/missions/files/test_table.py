import openpyxl
import pytest

from bondwork.behaviours import InputError
from bondwork.missions.files.table import read_columns
from bondwork.missions.library.masonry.planning.job_file import job_text, read_blocks

HEADER = "id,x,y,z,yaw,length,width,height\n"
CLEAN = HEADER + "é1,1698.21,-701.25,117.5,90,400,100,215\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "job.csv").write_bytes(text.encode(encoding))
        return read_blocks(tmp_path / "job.csv")[0]

    return read


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN + "Total,1698.21,-701.25,117.5,90,400,100,215", "utf-8"),
        (CLEAN.replace("400", "４００"), "utf-8"),
        (CLEAN.replace(",", "\t").replace("\n", "\r\n"), "utf-16"),
        (CLEAN, "utf-16-le"),
        (CLEAN.replace("é", "e\u0301"), "utf-8"),
        (SEMICOLONS, "cp1252"),
        ("sep=;\n" + SEMICOLONS, "utf-8"),
        ("North wall, rev. B;;;\n;;;\n" + SEMICOLONS + ";;;;;;;\n\n", "utf-8"),
        (SEMICOLONS.replace("1698", "1.698"), "utf-8"),
        (SEMICOLONS.replace("1698", "1\u00a0698").replace("-", "−"), "utf-8"),
        (CLEAN.replace("1698.21", '"1,698.21"'), "utf-8"),
        (CLEAN.replace(HEADER, " ID , X (mm),Y [mm],Z,Yaw (°),LENGTH,Width ,height\n"), "utf-8"),
        (CLEAN.replace("id,", "note,id,").replace("é1,", '"cut, by hand",é1,'), "utf-8"),
        (CLEAN.replace("\n", "\n-,mm,mm,mm,°,mm,mm,mm\n", 1), "utf-8"),
        (HEADER + "text,[m],[m],[cm],[deg],(m),,\né1,1.69821,-.70125,11.75,90,.4,100,215", "utf-8"),
        (SEMICOLONS.replace("x;", "X (metres);").replace("1698,21", "1,69821"), "utf-8"),
        (CLEAN.replace("\n", "\n,-,-,-,-,-,-,-\n", 1), "utf-8"),
        (CLEAN.replace("length", "length_m").replace("400", "0.4"), "utf-8"),
        (CLEAN.replace("length", "Length in cm").replace("400", "40"), "utf-8"),
        (CLEAN.replace("height", "height,x_m").replace("215", "215,7"), "utf-8"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*as Windows-1252")
def test_what_a_spreadsheet_saves_reads_as_the_clean_file(read, text, encoding):
    (block,) = read(text, encoding)

    assert (block.id, block.x, block.y, block.z, block.length) == (
        "é1",
        1698.21,
        -701.25,
        117.5,
        400,
    )


@pytest.mark.parametrize(
    ("name", "encoding", "read_as"),
    [("Б1", "cp1251", "Á1"), ("słup", "cp1250", "s³up"), ("砌墙", "gbk", "ÆöÇ½")],
)
def test_a_guessed_code_page_is_warned_of_with_the_word_it_gave(read, name, encoding, read_as):
    with pytest.warns(UserWarning, match=f'job.csv:2: .* reads "{read_as}". .* save it as UTF-8'):
        read(CLEAN.replace("é1", name), encoding)


@pytest.mark.filterwarnings("error")
def test_a_degree_sign_is_the_same_in_any_code_page(read):
    (block,) = read(CLEAN.replace("yaw", "yaw (°)").replace("é", "e"), "cp1251")

    assert block.yaw == 90


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", ":1: it is empty"),
        (HEADER, ":1: the job has no blocks"),
        (CLEAN.replace("length", "lenght"), ':1: the column "length" is missing. Is it "lenght"'),
        (CLEAN.replace("x,", "x (yd),"), ':1: the column "x" is in yd'),
        (CLEAN.replace("yaw,", "yaw (m),"), ':1: the column "yaw" is in m'),
        (CLEAN.replace("\n", "\n,yd,m\n", 1), ':2: the column "x" is in yd'),
        (CLEAN.replace("x,", "x (mm),").replace("\n", "\n,m\n", 1), ":2: .* m here, and in mm"),
        (CLEAN.replace("117.5", "nan"), ':2: z is "nan", which is not a number'),
        (CLEAN.replace("117.5", "1e999"), ':2: z is "1e999"'),
        (CLEAN.replace("117.5", ""), ":2: z is empty"),
        (CLEAN.replace("400", "-400"), ':2: length is "-400": it should be greater than 0'),
        (CLEAN.replace(".", ","), ":2: this row has 11 cells, and the header has 8"),
        (CLEAN + CLEAN.removeprefix(HEADER), ':3: the id "é1" is also on line 2'),
        (HEADER.replace(",", ";") + "1;1.698;700;117;0;400;100;215", "a decimal or thousands"),
    ],
)
def test_a_bad_file_is_refused_with_its_line_and_cause(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_an_id_like_a_formula_is_written_as_text_and_reads_back(read):
    blocks = read(CLEAN.replace("é1", "=1+1"))

    assert "\n'=1+1,1698.21,-701.25," in job_text(blocks)
    assert read(job_text(blocks)) == blocks


def test_inches_and_radians_are_converted(read):
    header = 'id,x [in],y (ft),z (inches),yaw (rad),length ("),width,height\n'

    (block,) = read(header + "1,10,2,4,3.14159265359,15.625,100,215")

    assert (block.x, block.y, block.z, block.length) == (254, 609.6, 101.6, 396.875)
    assert block.yaw == pytest.approx(180)


def test_a_job_with_no_trade_has_its_units_converted_and_keeps_an_id_like_a_unit(tmp_path):
    (job := tmp_path / "job.csv").write_text("id,x (m),depth,run_m\n,,in,m\nm,1.5,2,3\n")
    (plain := tmp_path / "plain.csv").write_text("id,x\nm,1\n2,3\n")

    assert read_columns(job, "id") == [(3, {"id": "m", "x": 1500, "depth": 50.8, "run_m": 3})]
    assert [row["id"] for _, row in read_columns(plain, "id")] == ["m", "2"]


@pytest.fixture
def workbook(tmp_path):
    def save(**sheets):
        book = openpyxl.Workbook()
        book.active.append(["Notes"])
        for name, rows in sheets.items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(tmp_path / "job.xlsx")
        return tmp_path / "job.xlsx"

    return save


NAMES, CELLS = HEADER.strip().split(","), [7, 1.698, "0,7", 117.5, 90, 400, 100, 215]


def test_a_workbook_is_read_from_the_sheet_that_has_the_columns(workbook):
    rows = [["North wall"], [], NAMES, [None, "m", "m"], [*CELLS, "cut"], ["Total", "=SUM(B5:B5)"]]

    (block,), lines = read_blocks(workbook(Blocks=rows))

    assert (block.id, block.x, block.y, block.z, lines) == ("7", 1698, 700, 117.5, {"7": 5})


def test_a_workbook_with_two_jobs_says_which_is_read(workbook):
    with pytest.warns(UserWarning, match='only "North" is read'):
        read_blocks(workbook(North=[NAMES, CELLS], South=[NAMES, CELLS]))


def test_a_formula_with_no_result_and_a_broken_workbook_are_refused(workbook):
    path = workbook(Blocks=[NAMES, [*CELLS[:7], "=200+15"]])
    with pytest.raises(InputError, match=":2: height is a formula with no result"):
        read_blocks(path)

    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(InputError, match="cannot be read as a workbook"):
        read_blocks(path)
