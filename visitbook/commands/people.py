"""Accounts and their secrets: `user …`, `password` and `recover`."""

from typing import TYPE_CHECKING, Annotated

import typer

from forms.errors import Refused
from visitbook.console import print_columns, print_json, tell
from visitbook.login import back_up_if_due, login_of, unlocked
from visitbook.options import JsonOption, ReasonOption

if TYPE_CHECKING:
    from store.casebook import Person
    from store.roles import Role

app, user = typer.Typer(), typer.Typer(no_args_is_help=True)
app.add_typer(user, name="user", help="Manage the site's accounts.")

UserArgument = Annotated[str, typer.Argument(metavar="USER", help="The account's user name.")]
RolesOption = Annotated[
    list[str],
    typer.Option(
        "--role",
        metavar="ROLE",
        help="rater, transcriber, investigator, administrator or monitor; may be repeated.",
    ),
]


@user.command("list")
def list_users(context: typer.Context, as_json: JsonOption = False) -> None:
    """List the accounts with their roles."""
    from store.access import accounts

    with unlocked(context) as session:
        people = accounts.people(session)
    if as_json:
        print_json([vars(person) | {"roles": sorted(person.roles)} for person in people])
        return
    print_columns(
        (
            (each.user, each.name, each.rater_code, ", ".join(sorted(each.roles)), _state(each))
            for each in people
        ),
        ("User", "Name", "Code", "Roles", ""),
    )


def _state(person: "Person") -> str:
    return "disabled" if not person.enabled else "" if person.approved else "key awaits approval"


@user.command()
def add(
    context: typer.Context,
    account: UserArgument,
    name: Annotated[str, typer.Option("--name", metavar="NAME", help="The full name, for signatures.")],
    roles: RolesOption,
    rater_code: Annotated[str, typer.Option(metavar="N", help="The person's rater code.")] = "",
) -> None:
    """Add an account. Asks for its password after yours."""
    from store.access import accounts
    from store.roles import Right

    chosen = _roles(roles)
    with unlocked(context, changes=True) as session:
        session.require(Right.ADMINISTER)
        password = login_of(context).secret("New account's password", confirm=True)
        person = accounts.add(session, accounts.NewAccount(account, name, rater_code, password), chosen)
        tell(f"The account {person.user} is added.")


@user.command("roles")
def set_roles(
    context: typer.Context,
    account: UserArgument,
    roles: RolesOption,
    rater_code: Annotated[str | None, typer.Option(metavar="N", help="Also change the rater code.")] = None,
) -> None:
    """Give an account these roles, and no others."""
    from store.access import accounts

    chosen = _roles(roles)
    with unlocked(context, changes=True) as session:
        accounts.update(session, account, chosen, rater_code)
        tell(f"The roles of {account} are now: {', '.join(sorted(chosen))}.")


def _roles(typed: list[str]) -> set["Role"]:
    from store.roles import Role

    names = {name.strip().lower() for each in typed for name in each.split(",")}
    if unknown := names - set(Role):
        raise Refused(f"There is no role “{min(unknown)}”. The roles are: {', '.join(Role)}.")
    return set(map(Role, names))


@user.command()
def disable(context: typer.Context, account: UserArgument, reason: ReasonOption) -> None:
    """Lock an account out. Its entries and signatures stay."""
    from store.access import accounts

    with unlocked(context, changes=True) as session:
        accounts.disable(session, account, reason)
        tell(f"The account {account} is disabled. `user reset` brings it back.")


@user.command()
def reset(context: typer.Context, account: UserArgument) -> None:
    """Give another's account a new password, asked for after yours. It also enables the account."""
    from store.access import accounts
    from store.roles import Right

    with unlocked(context, changes=True) as session:
        session.require(Right.ADMINISTER)
        accounts.reset(session, account, login_of(context).secret("New password", confirm=True))
        tell(f"{account} can sign again once someone other than you has run `user approve`.")


@user.command()
def approve(context: typer.Context, account: UserArgument) -> None:
    """Confirm, as a second person, that only its owner knows a reset account's password."""
    from store.access import accounts

    with unlocked(context, changes=True) as session:
        accounts.approve_key(session, account)
        tell(f"{account} can sign again.")


@app.command()
def password(context: typer.Context) -> None:
    """Change your own password. Asks for the present one, then the new one."""
    from store.access import accounts

    login = login_of(context)
    with unlocked(context, changes=True) as session:
        accounts.change_password(session, login.password(), login.secret("New password", confirm=True))
        tell("The password is changed. Earlier backups still open with the old one.")


@app.command()
def recover(context: typer.Context) -> None:
    """Replace a forgotten password. Asks for the recovery key, then the new password."""
    from store.access import opening
    from store.db import keyfile

    login = login_of(context)
    keyfile.read(login.folder)
    account, recovery_key = login.user_name(), login.secret("Recovery key")
    session = opening.recover(login.folder, recovery_key, account, login.secret("New password", confirm=True))
    try:
        back_up_if_due(session.casebook)
    finally:
        session.casebook.close()
    tell("The password is set. You can sign again once a second person has approved your new key.")


@app.command("new-recovery-key")
def new_recovery_key(context: typer.Context) -> None:
    """Replace a recovery key that was lost or seen. Prints the new one."""
    from store import credentials
    from store.access import accounts

    with unlocked(context, changes=True) as session:
        accounts.replace_recovery_key(session, key := credentials.new_recovery_key())
        print(key)
        tell("Keep this key in a safe place. Earlier backups still open only with the old one.")
