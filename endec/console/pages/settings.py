"""The settings that are a single table, such as [station], and the station file as a whole."""

from fastapi import APIRouter, Request, Response, UploadFile

from endec.console.access import Engineer
from endec.console.context import Console
from endec.console.rendering import redirect, render
from endec.console.settings.forms import Submitted, read_form
from endec.console.settings.saving import Invalid, editing, keep_hidden, refusal, store, validated
from endec.console.settings.sections import PAGES
from endec.console.settings.views import form_values, render_page
from endec.station.cautions import cautions
from endec.station.file import station_file_text
from endec.station.secrecy import keep_secrets, without_secrets
from endec.station.settings import Settings
from endec.station.toml_files import MAX_BYTES, parse_model

router = APIRouter(prefix="/settings")


@router.get("")
def settings_home(_who: Engineer) -> Response:
    return redirect(PAGES["station"].url)


@router.get("/{key:table}")
def table_form(request: Request, context: Console, _who: Engineer, key: str) -> Response:
    page, settings = PAGES[key], context.settings
    shown = without_secrets(settings)[key]
    values = form_values(context, page, settings, shown)
    if key == "station":
        values["cautions"] = cautions(settings, context.launch.practice)
    template = "audio" if key == "audio" else "table"
    return render_page(request, template, page, settings, enabled=shown is not None, **values)


@router.post("/{key:table}")
def save_table(
    request: Request, context: Console, _who: Engineer, key: str, form: Submitted
) -> Response:
    page = PAGES[key]
    with editing(context, key, form.get("revision")) as settings:
        data, shown = settings.model_dump(mode="json"), without_secrets(settings)[key]
        if page.switch and "enabled" not in form:
            data[key] = None
        else:
            data[key] = keep_hidden(read_form(page.model, form), data[key] or {}, shown or {}, form)
        try:
            return store(request, context, validated(data), page.url)
        except Invalid as error:
            return refusal(request, error, (key,))


@router.get("/file")
def file_page(request: Request, context: Console, _who: Engineer) -> Response:
    return render(request, "settings/file.html", text=station_file_text(context.settings))


@router.get("/file/station.toml")
def download_file(context: Console, _who: Engineer) -> Response:
    headers = {"Content-Disposition": 'attachment; filename="station.toml"'}
    return Response(station_file_text(context.settings), 200, headers, "application/toml")


@router.post("/file")
def import_file(request: Request, context: Console, _who: Engineer, file: UploadFile) -> Response:
    imported = parse_model(file.file.read(MAX_BYTES + 1), Settings, file.filename or "The file")
    with editing(context) as settings:
        return store(request, context, keep_secrets(imported, settings), PAGES["station"].url)
