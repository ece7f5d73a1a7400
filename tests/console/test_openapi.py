"""The OpenAPI description is true: schemathesis judges every route's answers by it."""

import pytest
import requests
import schemathesis
from hypothesis import HealthCheck, Phase, given, settings
from schemathesis import GenerationMode
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import (
    content_type_conformance,
    negative_data_rejection,
    response_headers_conformance,
    response_schema_conformance,
    status_code_conformance,
)

from endec.link.client import EngineDown
from endec.store.folder import DataFolder
from tests.support import statuses
from tests.support.console import bearer, console_app, console_client

CONFORMANCE = [
    status_code_conformance,
    content_type_conformance,
    response_headers_conformance,
    response_schema_conformance,
]


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    app = console_app(DataFolder(tmp_path_factory.mktemp("data")))
    context = app.state.context
    context.status, context.order = statuses.waiting, lambda order: "Done."
    with console_client(app, headers=bearer(context.database, "engineer")) as client:
        yield client
    context.database.close()


@pytest.fixture(scope="module")
def description(client):
    loaded = schemathesis.openapi.from_dict(client.get("/api/v1/openapi.json").json())
    loaded.config.generation.update(with_security_parameters=False)  # the client has its token
    return loaded


def judged(case, reply, checks=CONFORMANCE):
    reply.request.read()
    case.validate_response(reply, checks=checks)
    return reply.status_code


def test_every_route_answers_right_and_wrong_requests_as_described(client, description):
    operations = [each.ok() for each in description.get_all_operations()]
    assert len(operations) > 25
    for operation in operations:
        takes_input = operation.body or list(operation.iter_parameters())
        for mode in list(GenerationMode) if takes_input else [GenerationMode.POSITIVE]:

            @settings(
                max_examples=4,
                derandomize=True,
                deadline=None,
                database=None,
                phases=[Phase.generate],
                suppress_health_check=list(HealthCheck),
            )
            @given(operation.as_strategy(generation_mode=mode))
            def answers_as_described(case):
                sent = case.as_transport_kwargs(base_url="http://127.0.0.1")
                made = requests.Request(**sent).prepare()  # it encodes even a malformed form
                headers = {**made.headers, **client.headers}
                reply = client.request(made.method, made.url, content=made.body, headers=headers)
                judged(case, reply, [*CONFORMANCE, not_a_server_error, negative_data_rejection])

            answers_as_described()


def test_each_kind_of_failure_and_each_export_is_described(client, description, monkeypatch):
    def status_of(method, path, number=None, **request):
        case = description[path][method].Case(path_parameters=number and {"number": number})
        return judged(case, client.request(method, case.formatted_path, **request))

    def down(_order):
        raise EngineDown

    send, big = "/api/v1/send", b" " * 2**21
    assert status_of("POST", send, json={"request_id": "1", "recording": "x"}) == 400
    assert status_of("POST", send, headers={"Host": "elsewhere.invalid"}) == 400
    assert status_of("POST", send, headers={"Authorization": "Bearer none"}) == 401
    assert status_of("POST", send, headers={"Sec-Fetch-Site": "cross-site"}) == 403
    assert status_of("GET", "/api/v1/log/{number}", 999999) == 404
    assert status_of("POST", send, content=big) == 413
    assert status_of("POST", send, json={}) == 422
    for form in "csv", "jsonl", "pdf":
        assert status_of("GET", "/api/v1/log/export", params={"format": form}) == 200
    monkeypatch.setattr(client.app.state.context, "order", down)
    assert status_of("POST", send, json={"request_id": "1"}) == 503
