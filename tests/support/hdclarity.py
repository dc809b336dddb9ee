"""Answers that make an HDClarity participant eligible. Generated answers seldom do, and fill in the rest."""

from datetime import timedelta

from forms.answers import Answer, Key

LABORATORY_TESTS = ("wbc", "nc", "lc", "hb", "plt", "pt", "aptt", "crp")
NOT_EXCLUDED = {f"ec{number}": 0 for number in range(1, 18)}


def normal_laboratory(draw=1):
    answers = {f"lbsmpl{draw}": 1}
    for test in LABORATORY_TESTS:
        answers |= {f"{test}res{draw}": 7, f"{test}lo{draw}": 4, f"{test}hi{draw}": 10}
    return answers


def eligible_forms(visit_type, day):
    """By form and variable, for a woman with early HD who was born on 1 March 1980."""
    criteria = NOT_EXCLUDED | {"ic1": 1, "ic2": 1, "ic5": 1}
    if "Sampling" in visit_type:
        puncture = {"secsf3": 1, "lblpvol": 20, "lblpvolu": 19}
        return {"eligibilityspl": criteria | {"ics": 1, "ic6": 1}, "csf": puncture}
    if "Screening" not in visit_type:
        return {}
    forms = {
        "enrollhd": {"brthdtc": "1980-03-01", "sex": "f", "control": 0, "caghigh": 43, "cagreport": 1}
        | {"diagconf": 4, "tfcscore": 11, "onsetage": 41, "coredtc": day - timedelta(10), "weight": 70},
        "safetylab": normal_laboratory() | {"lbdat1": day},
    }
    criteria |= {"ic3": 1, "ic4": 1}
    if visit_type == "Screening Y0":
        return forms | {"enrollment": criteria | {"ics1": 1, "ics2": 1, "rfstdtc": day}}
    return forms | {"eligibilityscr": criteria | {"ics": 1, "ic6": 1}}


def eligible_answers(visit_type, day):
    return {
        Key(form, variable): Answer(str(value))
        for form, answers in eligible_forms(visit_type, day).items()
        for variable, value in answers.items()
    }
