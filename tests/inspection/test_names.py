"""Reading people and classes from the names that strangers give their files."""

from itertools import product

import pytest

from bcibench.datasets.people import Recorded, people_doubts
from bcibench.inspection.naming import read_names

NAMES = ["ann", "bob", "carol", "dave", "erin", "frank", "grace", "heidi", "ivan", "judy", "omar", "lena"]


def named(template, *choices):
    """Each combination of the choices in the template, where `{n}` counts the files."""
    return [template.format(*values, n=7 * number + 100) for number, values in enumerate(product(*choices))]


# The names, whether the files hold their own labels, and the numbers of people and of classes.
STUDIES = {
    "a set-up number after a name": (named("{}{}.csv", NAMES, "123456"), True, 12, 0),
    "the same, written in many ways": (
        named("{}/{}{}.csv", ["relaxed", "focused"], NAMES, ["", "_2", " 3 (new)"]),
        False,
        12,
        2,
    ),
    "names and takes, but no classes": (named("{}{}.csv", NAMES, "123"), False, 12, 0),
    "a name within a longer one": (
        named("{}exp{}_{}_{}_OpenBCI-RAW.txt", ["", "final_"], "12", NAMES[:5], ["eyes_open", "eyes_closed"]),
        False,
        5,
        2,
    ),
    "a name after a number": (named("exp{}_{}_p300.csv", "12", NAMES[:6]), True, 6, 0),
    "no gaps between the words": (
        named("{}{}{}.csv", ["Ann", "Bob", "Carol"], ["Left", "Right"], "123"),
        False,
        3,
        2,
    ),
    "initials and sessions": (named("{}_s{}.csv", ["JD", "MK", "AB"], "12"), True, 3, 0),
    "weekdays": (named("{}/rec{}.csv", ["Monday", "Tuesday"], "123"), True, 0, 0),
    "days of a month": (named("{}/{}_{}.csv", ["March3", "March10"], ["left", "right"], "123"), False, 0, 2),
    "short dates": (named("{}_{}.csv", ["210314", "210315"], "123"), True, 0, 0),
    "American dates": (named("{}/run{}.csv", ["3-14-21", "3-15-21"], "123"), True, 0, 0),
    "dotted times": (named("task_02.03.21_{}.md.csv", ["09.12.40", "09.31.05"]), False, 0, 0),
    "a training and a test folder": (named("{}/{}.csv", ["train", "test"], NAMES[:4]), True, 4, 0),
    "groups that number their people anew": (
        named("{}/0{}.edf", ["patients", "controls"], "12345"),
        True,
        10,
        0,
    ),
    "groups and states": (named("{} S{} {}.edf", ["H", "MDD"], "12345", ["EC", "EO"]), False, 10, 2),
    "the halves of a download": (
        named("{}_part{}/v{n}.mat", ["ADHD", "Control"], "12", range(15)),
        False,
        60,
        2,
    ),
    "halves without a word for them": (
        named("{}{}/{n}.mat", ["AD", "Healthy"], "12", range(15)),
        False,
        60,
        2,
    ),
    "one archive each": (named("{}.zip/data.csv", NAMES[:5]), True, 5, 0),
    "folders of different depth": (
        [*named("s{}/{}.csv", "12", ["rest", "task"]), "s3/eeg/rest.csv", "s3/eeg/task.csv"],
        False,
        3,
        2,
    ),
    "takes that are counted across states": (named("{}_{n}.csv", ["rest", "task"], range(4)), False, 0, 2),
    "numbered clips": (named("{}/{:03}.txt", "ZON", range(100)), False, 0, 3),
}


@pytest.mark.parametrize("study", STUDIES)
def test_the_people_and_classes_in_names(study):
    names, labelled, n_people, n_classes = STUDIES[study]
    reading = read_names(names, labelled, seconds=30)
    assert [len(set(reading.values(field)) - {None}) for field in ("subject", "label")] == [
        n_people,
        n_classes,
    ]


def test_people_that_no_name_calls_people_are_said_to_be_a_guess():
    assert "Each file was taken for a person" in read_names(["x1.csv", "x2.csv"], True, 30).doubts[0]
    assert read_names(["sub1.csv", "sub2.csv"], True, 30).doubts == []


@pytest.mark.parametrize(
    ("files", "doubt"),
    [
        (
            [(f"{g}{h}/v{g}{h}{n}.mat", f"{g}-{h}", g) for g, h, n in product("ac", "12", range(15))],
            "may be groups of people",
        ),
        (
            [(f"{name}{n}.csv", f"{name}{n}", None) for name, n in product(NAMES, "12")],
            "would then be 12 people, and not 24",
        ),
        ([(f"{day}/a.csv", day, None) for day in ("day1", "day2")], "named like days"),
        ([(f"S{n}.csv", None, None) for n in "12"], "count as one person's"),
        ([(f"run{n}.csv", None, None) for n in "123"], ""),
        ([(f"{g}{n}.edf", f"{g}{n}", g) for g, n in product(["MDD", "CTL"], "12345")], ""),
        ([(f"S{s}/trial{n}.edf", s, "ab"[int(s) % 2]) for s, n in product("1234", range(30))], ""),
        ([(f"{name}.edf", name, None) for name in ["hardy", "lowe", "may", "jan"]], ""),
    ],
)
def test_grave_doubts_about_the_people(files, doubt):
    found = " ".join(people_doubts([Recorded(*file) for file in files]))
    assert doubt in found
    assert bool(found) == bool(doubt)
