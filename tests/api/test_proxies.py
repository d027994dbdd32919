"""What proxies and browsers need: HEAD, a path prefix and CORS."""

import re
from urllib.parse import urljoin

import pytest
from pydantic import ValidationError

from oddshift.settings import Settings
from tests.support.client import Client, expect, refused
from tests.support.processes import Oddshift

PAGE = {"Origin": "https://app.example.org"}
POLICY = {"spec": {"type": "static", "treat": True}}


@pytest.fixture(scope="module")
def proxied(tmp_path_factory):
    settings = {"root_path": "/tools/oddshift/", "cors_origins": "https://App.example.org/", "api_keys": "team:key"}
    with Oddshift(tmp_path_factory.mktemp("proxied"), workers=0, **settings) as server:
        yield server


def test_the_health_routes_answer_head(embedded):
    for path in ("/healthz", "/readyz", "/metrics"):
        assert (embedded.head(path).status_code, embedded.head(path).content) == (200, b"")
    assert embedded.post("/healthz").headers["Allow"] == "GET, HEAD"


@pytest.mark.parametrize("passed", ["", "/tools/oddshift"])
def test_a_prefix_works_whether_or_not_the_proxy_strips_it(proxied, passed):
    api = Client(proxied.url + passed, "key")
    response = api.post("/v1/policies", json=POLICY)
    assert response.headers["Location"] == f"/tools/oddshift/v1/policies/{expect(response, 201)['id']}"
    assert api.upload(b"a\n" + b"[" * 100)["rows"] == 1
    refused(Client(proxied.url + passed).get("/v1/policies"), "unauthorized", 401)
    assert api.put("/v1/fits").headers["Allow"] == "GET, POST"
    assert api.get("/openapi.json").json()["servers"] == [{"url": "/tools/oddshift"}]
    assert api.get("/").headers["Location"] == "/tools/oddshift/docs"
    links = re.findall(r"""(?:src=|href=|url: )["'](.+?)["']""", api.get("/docs").text)
    assert len(links) == 4 and all(api.get(urljoin(f"{proxied.url}/tools/oddshift/docs", x)).is_success for x in links)


def test_no_spelling_of_the_prefix_gets_round_the_key(proxied):
    for prefix in ("/tools/oddshift/tools/oddshift", "/tools/oddshift/", "/tools", "/tools/oddshift%2F"):
        assert Client(proxied.url).get(f"{prefix}/v1/policies").status_code in (401, 404)


def test_only_listed_origins_may_read_answers(proxied):
    asked = {"Access-Control-Request-Method": "POST", "Access-Control-Request-Headers": "authorization,idempotency-key"}
    anyone, api = Client(proxied.url), Client(proxied.url, "key")
    created = api.post("/v1/policies", json=POLICY, headers=PAGE)
    for response in (anyone.options("/v1/fits", headers=PAGE | asked), anyone.get("/v1/fits", headers=PAGE), created):
        assert response.headers["Access-Control-Allow-Origin"] == PAGE["Origin"]
    assert "Location" in created.headers["Access-Control-Expose-Headers"]
    foreign = api.get("/v1/fits", headers={"Origin": "https://app.example.org.other.example"})
    assert "Access-Control-Allow-Origin" not in foreign.headers


@pytest.mark.parametrize(
    "setting",
    [{"cors_origins": "*"}, {"cors_origins": "https://a.example/b"}, {"root_path": "a"}, {"root_path": "/v1"}],
)
def test_a_setting_that_cannot_work_is_refused(setting):
    with pytest.raises(ValidationError, match="must"):
        Settings(**setting)
