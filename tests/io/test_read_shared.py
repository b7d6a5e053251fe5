"""Real downloads and known hard cases, against the readings that are published with them."""

import csv
import json

import pytest

from bisbm_gt.io.messages import account
from bisbm_gt.io.read import read_network


def reading(path, **options):
    with account():
        network = read_network(path, **options)
    return [*network.shape, network.matrix.sum()]


def test_web_of_life(shared_data):
    with open(shared_data / "web-of-life/index.tsv", encoding="utf-8") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    found = {row["file"]: reading(shared_data / "web-of-life" / row["file"]) for row in rows}
    fields = ("rows", "columns", "total")
    assert found == {row["file"]: [int(row[field]) for field in fields] for row in rows}


def test_cases_that_are_tables(shared_data):
    cases = json.loads((shared_data / "cases/expected.json").read_text())
    tables = [case for case in cases if case["file"].endswith((".csv", ".tsv", ".md", ".dat"))]
    assert {
        case["file"]: reading(shared_data / "cases" / case["file"], **case.get("options", {}))
        for case in tables
    } == {case["file"]: case["reading"] for case in tables}


def test_more_cases_that_are_tables(shared_data):
    cases = json.loads((shared_data / "more-cases/expected.json").read_text())
    tables = [case for case in cases if case["file"].endswith((".csv", ".tsv"))]
    assert {
        case["file"]: reading(shared_data / "more-cases" / case["file"], **case.get("options", {}))
        for case in tables
    } == {case["file"]: case["reading"] for case in tables}


def test_numbered_otus(shared_data):
    assert read_network(shared_data / "annotated/global-patterns.csv.gz").shape == (18_988, 26)


def test_votes_and_ratings(shared_data):
    votes = read_network(shared_data / "labelled/votes.csv")
    assert (votes.shape, votes.missing.nnz) == ((435, 16), 392)
    with pytest.warns(UserWarning, match="'rating' were read as weights"):
        ratings = read_network(shared_data / "ratings.csv.gz")
    assert (ratings.shape, ratings.matrix.nnz) == ((610, 9724), 100_836)
    assert set(ratings.matrix.data) == {stars / 2 for stars in range(1, 11)}
