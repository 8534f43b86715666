"""A clean synthetic trial, dressed in random combinations of the layouts and formats that people send."""

import json
from dataclasses import dataclass
from datetime import date, timedelta

from tests.intake.dressing_of_follow_up import FollowUpDresser, with_fates
from tests.intake.files import FORMATS, delimited

NAMES = {
    "utf-8": ["Lung", "Head, neck", "Cohort 3: rare", "Mélanome", "All other tumours", "TMB>=10"],
    "cp932": ["肺がん", "乳がん", "大腸がん", "胃癌"],
    "gbk": ["肺癌", "乳腺癌", "黑色素瘤"],
    "cp949": ["폐암", "유방암", "대장암"],
    "cp1251": ["Рак лёгкого", "Меланома", "Саркома"],
}
TOTALS = ["Total", "Subtotal", "n = 3", "All patients", "Gesamt", "TOTAL (n=7)", "Everything so far"]
DATE_FORMS = {
    "iso": date.isoformat,
    "sas": lambda day: day.strftime("%d%b%Y").upper(),
    "dmy": lambda day: day.strftime("%d/%m/%Y"),
    "number": lambda day: str((day - date(1960, 1, 1)).days),
    "half exchanged": lambda day: day.strftime("%d/%m/%Y" if day.day > 12 else "%Y-%d-%m"),
}


@dataclass
class Patient:
    basket: str
    id: str
    start: date
    scans: list  # (date, state)
    left: date | None = None
    died: date | None = None


@dataclass
class Dressed:
    content: bytes
    subjects: bytes | None
    steps: list
    options: dict  # that read it


def clean_trial(rng):
    encoding = rng.choice(["utf-8"] * 6 + list(NAMES))
    patients, form, restart = [], rng.choice(["{}", "P{:03d}", "01-{:03d}"]), rng.random() < 0.2
    for basket in rng.sample(NAMES[encoding], rng.randint(2, 3)):
        first = 0 if restart else len(patients)
        for number in range(1, rng.randint(4, 7)):
            day = start = date(2024, 1, 1) + timedelta(rng.randrange(300))
            states = rng.choices(
                ["CR", "PR", "SD", "PD", "NE"], [1, 4, 3, 2, 1], k=rng.choice([0, 1, 2, 3, 3, 4])
            )
            scans = [
                (day := day + timedelta(rng.choice([20, 42, 45])), state)
                for state in states or (["SD"] if number == 1 else [])
            ]
            patients.append(Patient(basket, form.format(first + number), start, scans))
    with_fates(rng, patients)
    return patients, encoding, restart


def responded(scans, after_pd, confirm):
    states = [state for _, state in scans]
    if after_pd == "drop" and "PD" in states:
        scans = scans[: states.index("PD") + 1]
    for first, (day, state) in enumerate(scans):
        if state in ("CR", "PR") and not confirm:
            return True
        for last in range(first + 1, len(scans)) if state in ("CR", "PR") else ():
            run = "".join(one[0] for _, one in scans[first : last + 1] if one != "NE")
            whole = [one for _, one in scans[first : last + 1]]
            in_order = set(whole) <= {"CR", "PR", "NE"} and "CP" not in run and whole.count("NE") <= 1
            if in_order and whole[-1] != "NE" and (scans[last][0] - day).days >= confirm:
                return True
    return False


def answer(patients, after_pd, confirm, cut=None, followed=True):
    """By basket: its patients, its responders, those who are pending, and those who had a PD or died."""
    cut, found = cut or date.max, {}
    for one in patients:
        if one.start > cut:
            continue
        scans = [(day, state) for day, state in one.scans if day <= cut]
        responder, progressed = responded(scans, after_pd, confirm), any(state == "PD" for _, state in scans)
        pending = followed and not (responder or progressed) and (one.left is None or one.left > cut)
        event = progressed or (followed and one.died is not None and one.died <= cut)
        found.setdefault(one.basket, []).append((1, responder, pending, event))
    return {name: tuple(map(sum, zip(*own, strict=True))) for name, own in found.items()}


class Dresser:
    def __init__(self, rng, patients, encoding, restart):
        self.rng, self.patients, self.encoding, self.restart, self.steps = (
            rng,
            patients,
            encoding,
            restart,
            [],
        )
        self.written = DATE_FORMS[self.choose(*DATE_FORMS, "iso")]

    def maybe(self, step, chance=0.25):
        taken = self.rng.random() < chance
        self.steps += [step] * taken
        return taken

    def choose(self, *steps):
        self.steps.append(self.rng.choice(steps))
        return self.steps[-1]

    def long(self):
        early = self.choose(
            "nothing early", "baseline event", "baseline flag", "negative day", "before first dose"
        )
        numbered, codes, not_done = (
            self.maybe("visit numbers", 0.5),
            self.maybe("unscheduled 99"),
            self.maybe("not done"),
        )
        enrolment = self.maybe("enrolment rows")
        header = [
            "Cohort",
            "Patient",
            "Visit",
            "Scan date",
            "Response",
            "EPOCH",
            "RSLOBXFL",
            "ADY",
            "TRTSDT",
            "RSSTAT",
        ]
        rows, self.owners = [], []
        for one in self.patients:
            who, start = [one.basket, one.id], self.written(one.start)
            if enrolment or not one.scans:
                rows.append([*who, *[""] * 6, start, ""])
            if early != "nothing early":
                before = self.written(one.start - timedelta(9))
                rows.append(
                    [*who, "0", before, self.rng.choice(["PD", "PR"]), "SCREENING", "Y", "-9", start, ""]
                )
            planned = 0
            for day, state in one.scans:
                unplanned = codes and self.rng.random() < 0.4
                planned += not unplanned
                skipped = not_done and state == "NE"
                visit, days = "99" if unplanned else str(planned), str((day - one.start).days + 1)
                rows.append(
                    [
                        *who,
                        visit,
                        self.written(day),
                        "" if skipped else state,
                        "TREATMENT",
                        "",
                        days,
                        start,
                        "NOT DONE" if skipped else "",
                    ]
                )
            self.owners += [one] * (len(rows) - len(self.owners))
        kept = [
            True,
            True,
            numbered,
            True,
            True,
            *(
                early == name
                for name in ("baseline event", "baseline flag", "negative day", "before first dose")
            ),
            not_done,
        ]
        if enrolment and self.maybe("basket on enrolment only", 0.7):
            rows = [["" if row[3] else row[0], *row[1:]] for row in rows]
        elif self.maybe("ids once"):
            rows = [
                [row[0], "" if row[:2] == above[:2] else row[1], *row[2:]]
                for above, row in zip([[], *rows], rows, strict=False)
            ]
        return [[cell for cell, keep in zip(row, kept, strict=True) if keep] for row in [header, *rows]]

    def wide(self):
        self.owners = self.patients
        style = self.choose("two header rows", "repeated pairs", "numbered pairs")
        rows = [
            [
                one.basket,
                one.id,
                *(cell for day, state in one.scans for cell in (self.written(day), state)),
                *[""] * (8 - 2 * len(one.scans)),
            ]
            for one in self.patients
        ]
        if style == "two header rows":
            self.second_header = ["", "", *["Date", "Response"] * 4]
            return [
                ["Cohort", "Patient", *(cell for k in range(4) for cell in (f"Week {6 * k + 6}", ""))],
                *rows,
            ]
        endings = ["", ".1", ".2", ".3"] if style == "repeated pairs" else [" 1", " 2", " 3", " 4"]
        return [
            ["Cohort", "Patient", *(name + end for end in endings for name in ("Date", "Response"))],
            *rows,
        ]

    def with_non_data_rows(self, table, second_header=None):
        header, *rows = table
        rng, width = self.rng, len(header)

        def line(*cells):
            return [*cells, *[""] * width][:width]

        blocks = {}
        for row in rows:
            blocks.setdefault(row[0] or next(reversed(blocks)), []).append(row)
        all_written = all(row[0] for row in rows)
        if all_written and self.maybe("baskets once"):
            blocks = {
                name: [["" if k else row[0], *row[1:]] for k, row in enumerate(own)]
                for name, own in blocks.items()
            }
        elif all_written and self.maybe("headings", 0.15):
            blocks = {name: [line(name), *(["", *row[1:]] for row in own)] for name, own in blocks.items()}
        elif all_written and self.maybe("spellings"):
            for name, own in blocks.items():
                last = [row for row in own if row[1] == own[-1][1]]
                for row in last if own[-1][1] else ():
                    row[0] = rng.choice([name.upper(), name + ".", name.replace(" ", "")])
        total = rng.choice(TOTALS)
        if self.maybe("subtotals"):
            form = rng.choice(
                [
                    lambda name: line(name, total),
                    lambda name: line("", total),
                    lambda name: line(f"{name} total", "3"),
                ]
            )
            blocks = {name: [*own, form(name)] for name, own in blocks.items()}
        again = [header] if self.maybe("repeated header", 0.15) else []
        rows = [row for own in blocks.values() for row in [*own, *again]]
        if self.maybe("total"):
            rows.insert(
                rng.choice([0, len(rows)]), rng.choice([line(total), line("Total", "12"), line("", total)])
            )
        if self.maybe("note"):
            rows.append(
                line(
                    rng.choice(
                        ["* Synthetic data", "Source: the synthetic database", "Prepared for the review"]
                    )
                )
            )
        below = [second_header] if second_header else []
        if not below and self.maybe("units"):
            below = [
                rng.choice(
                    [
                        ["", "", *["(unit)"] * (width - 2)],
                        ["Tumour type", "Subject identifier", *["Label"] * (width - 2)],
                    ]
                )
            ]
        comments = [line("#Cancer type", "Patient identifier"), line("#STRING", "STRING")]
        above = comments if self.maybe("comments", 0.15) else []
        return [*above, header, *below, *rows]

    def saved(self, rows, binary):
        if self.encoding != "utf-8":
            return delimited(rows, encoding=self.encoding)
        plain_header = all(rows[0]) and not rows[0][0].startswith("#")
        forms = ["csv", "tsv"]
        if plain_header:
            forms += ["json", "ndjson"]
        if binary:
            forms += ["xlsx", "xls"] * 3
        form = self.choose(*forms)
        if "json" not in form:
            return FORMATS[form](rows)
        about = {
            "datasetJSONVersion": "1.1.0",
            "records": len(rows) - 1,
            "columns": [{"name": name} for name in rows[0]],
        }
        return "\n".join(
            map(json.dumps, [about | {"rows": rows[1:]}] if form == "json" else [about, *rows[1:]])
        ).encode()

    def dressed(self, binary=False):
        self.second_header, subjects, options = None, None, {}
        long, has_subject_file = self.maybe("long", 0.6), not self.restart and self.maybe("subject file", 0.4)
        table = self.long() if long else self.wide()
        subject_table = [["Cohort", "Patient", "Sex"], *([one.basket, one.id, "F"] for one in self.patients)]
        if self.maybe("follow-up", 0.6):
            follow_up = FollowUpDresser(self, long, has_subject_file)
            table, subject_table = follow_up.responses(table, self.owners), follow_up.subjects()
            options = follow_up.options
            if self.second_header:
                self.second_header += [""] * (len(table[0]) - len(self.second_header))
        if has_subject_file:
            subjects = self.saved(self.with_non_data_rows(subject_table), binary)
        content = self.saved(self.with_non_data_rows(table, self.second_header), binary)
        return Dressed(content, subjects, self.steps, options)
