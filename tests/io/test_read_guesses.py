"""Tables that look like something else: each is read rightly, or aloud, or refused."""

import pytest
from small_tables import LIST, MATRIX, WEB, pairs, read

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "ignore:.*column 3 were read as weights"
)

SPACED = "bee rose 3,0\nbee iris 1,0\nfly rose 2,00\nmoth lily 5,0\n"


@pytest.mark.parametrize(
    "text",
    [
        SPACED,
        SPACED.replace(" ", "|"),
        SPACED.replace("1,0", "1"),
        "insect plant visits\n" + SPACED,
        "Garden survey, 2020\ninsect plant visits\n" + SPACED,
        "rose iris lily\nbee 3,0 1,0 0,0\nfly 2,0 0,0 0,0\nmoth 0,0 0,0 5,0\n",
    ],
)
def test_decimal_commas_between_spaces_or_bars(text):
    assert pairs(read(text)) == WEB


def test_a_comma_between_digits_may_separate_cells():
    text = "North plot 1,5\nSouth plot 2,5\n"
    with pytest.raises(ValueError, match="--delimiter space"):
        read(text)
    names = ("North plot 1", "South plot 2")
    assert read(text, delimiter=",").row_names == names
    assert read("site,species\n" + text).row_names == names
    assert read("plot 1,0\nplot 2,0\n").row_names == ("plot 1", "plot 2")
    assert read("a x 0,5\nb x 1,5\n", delimiter=" ", binary=True).n_edges == 2


def test_three_columns_of_numbers_are_a_list_aloud():
    text = "4 8 2\n1 3 1\n2 9 5\n7 8 1\n"
    with pytest.warns(UserWarning, match="--format matrix"):
        assert read(text).n_edges == 9
    assert read(text, format="edgelist").n_edges == read(text, weight=3).n_edges == 9
    assert read(text, format="matrix", row_names=False).n_edges == 51


@pytest.mark.parametrize("title", ["Drinks, 2020", "Drinks at home, spring", "Drinks, home, 2020"])
@pytest.mark.parametrize("gap", ["", "\n"])
def test_a_title_with_commas_above_an_unknown_header(title, gap):
    with pytest.warns(UserWarning, match="as a title|as a header") as caught:
        network = read(f"{title}\n{gap}who,what\nAnn,tea\nBob,tea\nAnn,gin\n")
    assert "skipped as a title" in str(caught[0].message)
    assert pairs(network) == {("Ann", "tea"): 1, ("Bob", "tea"): 1, ("Ann", "gin"): 1}


@pytest.mark.parametrize("text", [LIST, LIST.partition("\n")[2], "species" + MATRIX])
def test_a_stray_space_makes_no_title(text):
    assert pairs(read(text.replace(",", ", ", 1))) == WEB


@pytest.mark.parametrize("delimiter", ", ")
def test_a_title_shaped_like_an_edge_is_read_aloud(delimiter):
    text = "Drinks 2020\nwho what\nAnn tea\nBob tea\n".replace(" ", delimiter)
    with pytest.warns(UserWarning, match="Line 1 .* If it is a title"):
        read(text)


def test_bars_and_commas_within_names():
    assert read("Lee, Al|x\nWu, Bo|x\n").row_names == ("Lee, Al", "Wu, Bo")
    assert read("k|p,x\nk|q,x\n").row_names == ("k|p", "k|q")


def test_a_first_edge_that_could_be_the_sizes_of_the_sides_stays_with_a_warning():
    text = "3 2\n1 1\n2 1\n3 1\n1 2\n2 2\n"
    with pytest.warns(UserWarning, match="could be the sizes of the sides.*--drop-rows 1"):
        assert read(text, names="separate").n_edges == 6
    assert read(text, names="separate", drop_rows=1).n_edges == 5
