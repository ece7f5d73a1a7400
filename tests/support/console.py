"""A console to call in-process, and accounts to call it with."""

from dataclasses import replace

from fastapi.testclient import TestClient

from endec.accounts.identity import Role
from endec.accounts.passes import Pass, session_identity, start_session
from endec.accounts.tokens import create_token
from endec.accounts.users import add_user, list_users
from endec.console.access import cookie_name

PASSWORD = "x7kq-m2vz-9rtw-4hbn-p6gd"


def make_user(database, role):
    """An account named for its role, with PASSWORD."""
    if role not in (user.name for user in list_users(database)):
        add_user(database, role, Role(role), PASSWORD, by="engineer")
    return role


def session_cookie(database, launch, role):
    """The name and value of a cookie that is signed in with this role."""
    secret, _ = start_session(database, make_user(database, role), "127.0.0.1")
    launch = replace(launch, practice=database.folder != launch.station_folder)
    return cookie_name(launch, Pass.SESSION), secret


def bearer(database, role, name=None):
    """Headers with a new token."""
    token = create_token(database, name or f"{role} automation", Role(role), by="engineer")
    return {"Authorization": f"Bearer {token}"}


def console_client(app, role=None, address="127.0.0.1", **options):
    """Signed in with `role`, and sending its CSRF token; with None, nobody."""
    options = {"base_url": "http://127.0.0.1", "follow_redirects": False, **options}
    client = TestClient(app, client=(address, 50000), **options)
    if role:
        context = app.state.context
        name, secret = session_cookie(context.database, context.launch, role)
        client.cookies.set(name, secret, domain=client.base_url.host)
        client.headers["X-CSRF-Token"] = session_identity(context.database, secret).csrf_token
    return client


def sign_in(page, url, name):
    """Through the form, in a Playwright page."""
    page.goto(f"{url}/sign-in")
    page.get_by_label("Name").fill(name)
    page.get_by_label("Password").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    page.wait_for_url(lambda address: "/sign-in" not in address)
