"""A clean trial's starts, statuses and deaths, written in the ways that sites record them."""

from datetime import date, timedelta

STATUSES = {
    "cdisc status": ("EOSSTT", ["ONGOING", "Ongoing", "ongoing"], ["DISCONTINUED", "Completed"]),
    "typed status": ("Status", ["On treatment", "ON TREATMENT", "on-treatment"], ["Off study", "OFF STUDY"]),
    "coded status": ("On study", ["1", "1.0"], ["0", "0.0"]),
}
FILLERS = ["", "", "Not applicable", "None", "9999-12-31", "1899-12-30", "0", "-99", "N/A", "00/00/0000"]
DEATHS = ["DTHDT", "Date of death", "Date died", "DEATHDAT"]


def with_fates(rng, patients):
    """Each patient stays, leaves or dies, after their last scan."""
    for place, one in enumerate(patients):
        fate = "stays" if place == 0 else rng.choice(["stays", "stays", "leaves", "dies"])
        last = one.scans[-1][0] if one.scans else one.start
        one.left = None if fate == "stays" else last + timedelta(rng.randint(0 if one.scans else 1, 90))
        one.died = one.left + timedelta(rng.choice([0, 30])) if fate == "dies" else None


class FollowUpDresser:
    """It chooses through the trial's `Dresser`, so that its steps are told with the others."""

    def __init__(self, dresser, long, has_subject_file):
        self.dresser, self.rng, maybe, choose = dresser, dresser.rng, dresser.maybe, dresser.choose
        first_scan = min(one.scans[0][0] for one in dresser.patients if one.scans)
        self.cut = first_scan + timedelta(self.rng.randint(40, 300)) if maybe("cut", 0.4) else None
        self.status, self.on, self.off = STATUSES[choose(*STATUSES)]
        self.filler, self.death = self.rng.choice(FILLERS), self.rng.choice(DEATHS)
        self.partial = not self.cut and maybe("deaths without a day")
        place = choose("in the subject file", "in both files", "history") if has_subject_file else ""
        self.in_responses, self.history = place in ("", "in both files"), place == "history"
        self.vital = maybe("vital status")
        self.slip = long and self.in_responses and maybe("a second start")
        self.late_consent = bool(self.cut) and has_subject_file and maybe("consent after the cut", 0.5)
        self.failures = has_subject_file and maybe("screen failures")
        self.options = {"ongoing": {self.status: self.rng.choice(self.on)}, "cut_date": self.cut}
        if self.failures:
            self.options["screen_failures"] = "drop"

    @property
    def header(self):
        names = ["First dose date", self.status, self.death, "End of study date", "Consent date"]
        return [*names, "Vital status"] if self.vital else names

    def cells(self, one, start=None, ongoing=None):
        written, ongoing = self.dresser.written, one.left is None if ongoing is None else ongoing
        died = one.died and (one.died.strftime("%Y-%m") if self.partial else written(one.died))
        cells = [
            written(start or one.start),
            self.rng.choice(self.on if ongoing else self.off),
            died or self.filler,
            written(one.left) if one.left and not self.history else "",
            written(one.start - timedelta(14)),
        ]
        return (
            [*cells, self.rng.choice(["Dead", "DECEASED"]) if one.died else "Alive"] if self.vital else cells
        )

    def responses(self, table, owners):
        """The table with these columns, if the response file has them. `owners` has each row's patient."""
        if not self.in_responses:
            return table
        header, *rows = table
        slipped = self.slip and next((one for one in owners if len(one.scans) > 1), None)
        wrong_row = owners.index(slipped) if slipped else None
        return [
            [*header, *self.header],
            *(
                [*row, *self.cells(one, one.start + timedelta(365) if place == wrong_row else None)]
                for place, (row, one) in enumerate(zip(rows, owners, strict=True))
            ),
        ]

    def subjects(self):
        written, patients = self.dresser.written, self.dresser.patients
        rows = []
        for one in patients:
            if self.history:
                changes = [(one.start, True), *([(one.left, False)] if one.left else [])]
                self.rng.shuffle(changes)
                rows += [
                    [one.basket, one.id, written(day), *self.cells(one, ongoing=on)] for day, on in changes
                ]
            else:
                rows.append([one.basket, one.id, "F", *self.cells(one)])
        header, last = ["Cohort", "Patient", "Date" if self.history else "Sex", *self.header], patients[-1]

        def newcomer(basket, id, **cells):
            return [basket, id, *(cells.get(name, "") for name in header[2:])]

        if self.late_consent:
            cells = {self.status: self.on[0], "Consent date": written(self.cut + timedelta(20))}
            rows.append(newcomer(last.basket, last.id + "77", **cells))
        if self.failures:
            consent = {"Consent date": written(date(2023, 11, 20))}
            rows += [newcomer("Screen Failure", id, **consent) for id in (patients[0].id, last.id + "88")]
        return [header, *rows]
