"""Schemathesis: generated requests, valid and not, against what the OpenAPI document promises."""

import pytest
import schemathesis
from hypothesis import HealthCheck, settings
from schemathesis.specs.openapi.checks import positive_data_acceptance

from tests.support.api import Api, enrolled_sender
from tests.support.stack import new_study
from tests.support.storage import epochs_of

schema = schemathesis.pytest.from_fixture("document")


@pytest.fixture(scope="module")
def document(stack):
    return schemathesis.openapi.from_url(f"{stack.settings.api_url}/openapi.json")


@pytest.fixture(scope="module")
def subject(stack):
    study = new_study()
    sender = enrolled_sender(stack, study, "p1", "Europe/Berlin")
    sender.store(epochs_of("w" * 70 + "." * 20), keep_signal=True)
    device = stack.enroll(study, "p2")
    return study, Api(stack, study, "manage").token.secret, (device.device, device.password)


def check(case, subject):
    """A path without the token's study would only ever get 403, so it is filled in, as is a participant with data."""
    study, token, login = subject
    names = case.path_parameters or {}
    if "study" in names:
        names["study"] = study
    if "participant" in names and case.method != "DELETE" and len(str(names["participant"])) % 4 != 3:
        names["participant"] = "p1"
    of_device = case.path.startswith(("/v1/ingest", "/v1/device"))
    credentials = {"auth": login} if of_device else {"headers": {"Authorization": f"Bearer {token}"}}
    # The document cannot say which time zones exist, or which samples are plausible.
    case.call_and_validate(**credentials, excluded_checks=[positive_data_acceptance])


@pytest.mark.long
@schema.parametrize()
@settings(max_examples=100, suppress_health_check=list(HealthCheck))
def test_every_answer_is_as_documented(case, subject):
    check(case, subject)
