"""A user's history on the Galaxy that ``make test-galaxy`` starts."""

import base64
import json
import os
import secrets
import time
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import pytest

IN_GALAXY = [
    pytest.mark.galaxy,
    pytest.mark.skipif("GALAXY_URL" not in os.environ, reason="needs the server that 'make test-galaxy' starts"),
]


def _values(fields, prefix=""):
    """Yield what a form's fields show, but for those that another step fills."""
    for field in fields:
        name, value = prefix + field["name"], field.get("value")
        if field["type"] == "conditional":
            (case,) = (case for case in field["cases"] if case["value"] == field["test_param"]["value"])
            yield from _values([field["test_param"], *case["inputs"]], f"{name}|")
        elif field["type"] == "section":
            yield from _values(field["inputs"], f"{name}|")
        elif not isinstance(value, dict):
            yield name, value
        elif value.get("__class__") != "ConnectedValue":
            yield name, None


class History:
    """A new history of the server's one user."""

    def __init__(self):
        self.key = os.environ["GALAXY_KEY"]
        new = {"username": "tester", "email": "tester@example.org", "password": secrets.token_hex()}
        user = (self.api("users") or [self.api("users", new)])[0]
        self.key = self.api(f"users/{user['id']}/api_key")
        self.id = self.api("histories", {"name": "fdrplug"})["id"]

    def request(self, path, payload=None):
        body = None if payload is None else json.dumps(payload).encode()
        headers = {"x-api-key": self.key, "Content-Type": "application/json"}
        request = Request(f"{os.environ['GALAXY_URL']}/api/{path}", body, headers)
        try:
            with build_opener(ProxyHandler({})).open(request) as reply:
                return reply.read()
        except HTTPError as error:
            pytest.fail(f"{path}: {error.read().decode()}")

    def api(self, path, payload=None):
        return json.loads(self.request(path, payload))

    def upload(self, *paths):
        """Upload files in one job as a user does, leaving their formats to Auto-detect."""
        files = [
            {"src": "url", "url": f"base64://{base64.b64encode(path.read_bytes()).decode()}", "name": path.name}
            | {"ext": "auto", "auto_decompress": True, "to_posix_lines": True}
            for path in paths
        ]
        targets = [{"destination": {"type": "hdas"}, "elements": files}]
        datasets = self.api("tools/fetch", {"history_id": self.id, "targets": targets})["outputs"]
        return [{"src": "hda", "id": self.finished(dataset)["id"]} for dataset in datasets]

    def collect(self, names, datasets):
        elements = [{"name": name, **dataset} for name, dataset in zip(names, datasets, strict=True)]
        payload = {"history_id": self.id, "collection_type": "list", "name": "samples", "element_identifiers": elements}
        return {"src": "hdca", "id": self.api("dataset_collections", payload)["id"]}

    def read(self, dataset):
        return self.request(f"datasets/{dataset['id']}/display")

    def elements(self, collection):
        """Return a collection's datasets by their names."""
        found = self.api(f"dataset_collections/{collection['id']}")["elements"]
        return {each["element_identifier"]: self.finished(each["object"]) for each in found}

    def run(self, tool_id, inputs, state="ok"):
        """Return a job's datasets and collections by their names."""
        started = self.api("tools", {"history_id": self.id, "tool_id": tool_id, "inputs": inputs})
        datasets = {output["output_name"]: self.finished(output, state) for output in started["outputs"]}
        return datasets | {output["output_name"]: output for output in started["output_collections"]}

    def invoke(self, text, inputs):
        """Import a workflow, submit Galaxy's expanded run form as it opens, and return its outputs by their labels."""
        workflow = self.api("workflows", {"workflow": {"yaml_content": text}})
        steps = self.api(f"workflows/{workflow['id']}/download?style=run&history_id={self.id}")["steps"]
        shown = {step["step_index"]: dict(_values(step["inputs"])) for step in steps if step["step_type"] == "tool"}
        payload = {"history_id": self.id, "inputs": inputs, "inputs_by": "name", "require_exact_tool_versions": False}
        payload |= {"parameters": shown, "parameters_normalized": True}
        started = self.api(f"workflows/{workflow['id']}/invocations", payload)
        invocation = self._waited(f"invocations/{started['id']}", ("scheduled", "completed", "failed"))
        assert invocation["state"] != "failed", invocation["messages"]
        return {label: self.finished(output) for label, output in invocation["outputs"].items()}

    def finished(self, dataset, state="ok"):
        dataset = self._waited(f"datasets/{dataset['id']}", ("ok", "error", "failed_metadata"))
        assert dataset["state"] == state, dataset["misc_info"]
        return dataset

    def _waited(self, path, ends):
        deadline = time.monotonic() + 900
        while (found := self.api(path))["state"] not in ends:
            assert time.monotonic() < deadline, found
            time.sleep(2)
        return found
