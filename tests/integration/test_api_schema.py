"""Schemathesis: generated requests, valid and not, against what the OpenAPI document promises."""

import os
import subprocess
import sys

import pytest

from tests.support.api import Api, enrolled_sender
from tests.support.storage import epochs_of

# The document cannot say which time zones exist or which samples are plausible, so a 422 is no failure.
# Any other study would only ever get 403, so the token's is filled in.
CONFIGURATION = """
seed = 1
checks.positive_data_acceptance.enabled = false
checks.negative_data_rejection.expected-statuses = ["4xx"]
generation = {{ max-examples = 30, database = "none" }}
auth.openapi.token.bearer = "{token}"
auth.openapi.device = {{ username = "{device.device}", password = "{device.password}" }}
parameters = {parameters}
"""


@pytest.mark.long
@pytest.mark.timeout(1200)
@pytest.mark.parametrize("with_data", [False, True], ids=["any participant", "one with data"])
def test_every_answer_is_as_documented(stack, study, tmp_path, with_data):
    enrolled_sender(stack, study, "walker", "Europe/Berlin").store(epochs_of("w" * 70 + "." * 20), keep_signal=True)
    parameters = f'{{ "path.study" = "{study}"' + (', "path.participant" = "walker" }' if with_data else " }")
    logins = {"token": Api(stack, study, "manage").token.secret, "device": stack.enroll(f"{study}-devices")}
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(parameters=parameters, **logins))
    chosen = ["--include-path-regex", "{participant}", "--exclude-method", "DELETE"] if with_data else []
    command = [sys.executable, "-m", "schemathesis.cli", "run", f"{stack.settings.api_url}/openapi.json", *chosen]

    done = subprocess.run(command, cwd=tmp_path, env=os.environ | {"NO_PROXY": "*"}, capture_output=True, text=True)

    print(done.stdout, done.stderr)
    assert done.returncode == 0
    assert "generated" in done.stdout
