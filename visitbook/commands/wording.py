"""`visitbook wording …`: the licensed text that a site's forms show."""

from pathlib import Path
from typing import Annotated

import typer

from forms.files import new_file
from visitbook.console import print_columns, tell
from visitbook.login import unlocked
from visitbook.options import EncodingOption, StudyOption, TableArgument

app = typer.Typer(name="wording", help="Show a scale's licensed wording in the forms.", no_args_is_help=True)


@app.command()
def template(
    out: Annotated[Path, typer.Option(metavar="FILE", help="A new .csv or .xlsx file.")],
    language: Annotated[str, typer.Option(metavar="CODE", help="Such as de or pt-BR.")] = "en",
    study_name: StudyOption = "hd-core",
) -> None:
    """Write a wording pack to fill in. Needs no site."""
    from forms.loading import load_study
    from forms.wording import write_template

    write_template(load_study(study_name), new_file(out), language)
    print(out)


@app.command()
def load(context: typer.Context, table: TableArgument, encoding: EncodingOption = None) -> None:
    """Use a wording pack from now on, in place of any other. Prints its forms and languages."""
    from forms.wording import read_pack
    from store import wording

    with unlocked(context, changes=True) as session:
        study = session.casebook.study()
        wording.use(session, pack := read_pack(table, study, encoding))
        print_columns((form, ", ".join(found)) for form in study.forms if (found := pack.languages_of(form)))
        tell(f"The wording pack {pack.name} is in use. Its hash is {pack.hash}.")


@app.command()
def unload(context: typer.Context) -> None:
    """Go back to the study's own labels."""
    from store import wording

    with unlocked(context, changes=True) as session:
        wording.use(session, None)
        tell("No wording pack is in use.")
