"""Two runs into one folder, what a killed one leaves, and the names of figures."""

import re
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd

from experiments import fit
from experiments.report.style import told_apart
from experiments.storage.folder import ResultFolder, require_result_folder


def test_runs_into_one_folder_take_turns(tmp_path):
    def save(number):
        require_result_folder(tmp_path)
        names = ("results.json", "report.html", f"only-{number}.csv")
        ResultFolder(tmp_path).write(dict.fromkeys(names, b"%d" % number), "run")

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(save, range(24)))
    left = [path.read_bytes() for path in tmp_path.glob("[!.]*")]
    assert len(left) == 3 and len(set(left)) == 1


def test_a_killed_runs_temporary_files_go_and_the_users_stay(tmp_path):
    (tmp_path / "figures").mkdir()
    ours, theirs = [".results.json.0123abcd.tmp", "figures/.a.png.89abcdef.tmp"], [".notes.txt.0123abcd.tmp", "a.tmp"]
    for name in ours + theirs:
        (tmp_path / name).touch()
    ResultFolder(tmp_path).write({"results.json": b"", "figures/a.png": b""}, "run")
    assert sorted(path.name for path in tmp_path.rglob("*.tmp")) == theirs


def test_figures_of_groups_are_told_apart_by_name_and_title(tmp_path):
    names = ["米其林", "普利司通", "Кама", *(f"{'Very long maker of tires ' * 7}type {end}" for end in "AB")]
    record = pd.DataFrame({"age": np.random.default_rng(0).weibull(3, 75), "brand": names * 15})
    fit(record, "weibull", by="brand").save(tmp_path, "svg")
    figures = {path.name: path.read_text("utf-8") for path in tmp_path.glob("figures/*survival.svg")}
    for mark in (*names[:3], "type A", "type B"):
        (name,) = (name for name, picture in figures.items() if re.search(f"<text[^>]*>[^<]*{mark}", picture))
        assert mark.casefold().replace(" ", "-") in name


def test_names_that_a_font_may_show_as_boxes_are_numbered_whatever_their_lengths():
    assert told_apart(["ブリヂストン", "横浜ゴム", "Alpha"], 44) == ["1. ブリヂストン", "2. 横浜ゴム", "3. Alpha"]
    assert told_apart(["Alpha", "Βήτα"], 44) == ["Alpha", "Βήτα"]
