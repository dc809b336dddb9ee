"""The case tables of the shipped studies, and their runner. "Case tables" in docs/specs.md has the format.

A table is `STUDY/FORM.csv`, or `STUDY/study.csv` for visits and states:

    rule,visit,given,earlier,expect,source,remark
    sid3 shown,,sid2=yes,,yes,ECRF 400,
    pbas{1..11}wo check,,pbas{}sv=2; this=1,,warning,O,Worst is below the severity

`python -m tests.studies.cases [STUDY [FORM ...]]` lists the failing rows and the rules that lack cases.
"""
