"""A stand-in for the API server, for the answers that a healthy one never gives."""

import json
import re
import threading
from contextlib import contextmanager, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


@contextmanager
def serving():
    """Gives its `answers` in order, and notes each request in `seen`.

    With no answer left it serves its `objects`, which are keyed by plural and then by name.
    """

    class Handler(BaseHTTPRequestHandler):
        def answer(self):
            sent = self.rfile.read(int(self.headers.get("Content-Length", 0)))
            stub.seen.append((self.path, self.headers))
            status, body = stub.answers.pop(0) if stub.answers else _serve(stub, self.path, sent)
            self.send_response(status)
            self.end_headers()
            text = body if isinstance(body, str) else json.dumps(body) + "\n"
            with suppress(ConnectionError):  # a client may hang up once it has the status
                self.wfile.write(text.encode())

        do_GET = do_PATCH = do_POST = answer

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as stub:
        stub.answers, stub.seen, stub.patched = [], [], []
        stub.objects = {"agententities": {}, "agentprofiles": {}}
        stub.url = f"http://127.0.0.1:{stub.server_port}"
        threading.Thread(target=stub.serve_forever, args=[0.01], daemon=True).start()
        yield stub
        stub.shutdown()


def _serve(stub, url, sent):
    """It stores nothing and selects nothing. A patch is noted in `patched`."""
    path = url.partition("?")[0]
    if path.endswith("reviews"):
        return 201, {"status": {"allowed": True, "userInfo": {"username": "ada"}}}
    *_, plural, name = path.split("/")
    if plural not in stub.objects:
        items = ",".join(map(_text, stub.objects.get(name, {}).values()))
        return 200, f'{{"items": [{items}], "metadata": {{"resourceVersion": "1"}}}}'
    if name not in stub.objects[plural]:
        return 404, {"message": f'{plural} "{name}" not found'}
    if sent:
        stub.patched.append((name, json.loads(sent)[0]["value"]))
    return 200, _text(stub.objects[plural][name])


def _text(value):
    """`json` could not write what `nested` stands for."""
    return re.sub(r'"nested (\d+)"', lambda n: "[" * int(n[1]) + "]" * int(n[1]), json.dumps(value))


def nested(levels):
    """In `objects`, it is served as lists within lists."""
    return f"nested {levels}"


def entity_json(name, *, labels=None, spec=None, status=None, version=1):
    """An AgentEntity as the API server gives it."""
    metadata = {"name": name, "namespace": "default", "uid": f"uid-{name}", "generation": 1}
    metadata |= {"resourceVersion": str(version), "creationTimestamp": "2026-12-21T10:00:00Z"}
    metadata |= {"labels": labels} if labels else {}
    return {"metadata": metadata, "spec": spec or {}, "status": status or {}}
