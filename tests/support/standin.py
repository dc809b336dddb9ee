"""What the stand-ins for other people's servers share: a loopback server that parses forms."""

import json
import threading
from collections import namedtuple
from email.parser import BytesParser
from email.policy import HTTP
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qsl, unquote, urlsplit

Request = namedtuple("Request", "method path query headers body fields files")


class Reply(Exception):
    """Returned or raised."""

    def __init__(self, status, body, content_type="application/json"):
        if not isinstance(body, str | bytes):
            body = json.dumps(body)
        self.status, self.content_type = status, content_type
        self.body = body.encode() if isinstance(body, str) else body


def _form(content_type, body):
    fields, files = {}, {}
    if content_type.startswith("application/x-www-form-urlencoded"):
        fields = dict(parse_qsl(body.decode(), keep_blank_values=True))
    elif content_type.startswith("multipart/"):
        boundary = content_type.partition("boundary=")[2].strip('"').encode()
        for part in body.split(b"--" + boundary)[1:-1]:
            head, _, content = part[2:-2].partition(b"\r\n\r\n")
            headers = BytesParser(policy=HTTP).parsebytes(head)
            name = headers.get_param("name", header="content-disposition")
            if headers.get_filename():
                files[name] = (headers.get_filename(), content, headers.get_content_type())
            else:
                fields[name] = content.decode()
    return fields, files


class StandIn:
    """Serves `answer` while in a `with` block. `interfere(request)` may answer, or act, first."""

    def __init__(self):
        self.requests = []
        self.interfere = lambda request: None
        self.lock = threading.RLock()

    def answer(self, request):
        raise NotImplementedError

    def __enter__(self):
        standin = self

        class Handler(BaseHTTPRequestHandler):
            protocol_version = "HTTP/1.1"
            disable_nagle_algorithm = True

            def serve(self):
                length = int(self.headers.get("Content-Length", 0))
                body = self.rfile.read(length)
                if len(body) < length:
                    self.close_connection = True
                    return
                url = urlsplit(self.path)
                form = _form(self.headers.get("Content-Type", ""), body)
                query = dict(parse_qsl(url.query))
                request = Request(self.command, unquote(url.path), query, self.headers, body, *form)
                with standin.lock:
                    standin.requests.append(request)
                    try:
                        reply = standin.interfere(request) or standin.answer(request)
                    except Reply as raised:
                        reply = raised
                self.send_response(reply.status)
                self.send_header("Content-Type", reply.content_type)
                self.send_header("Content-Length", str(len(reply.body)))
                self.end_headers()
                self.wfile.write(reply.body)

            do_GET = do_POST = do_PATCH = do_PUT = do_DELETE = serve

            def handle(self):
                try:
                    super().handle()
                except ConnectionError:
                    self.close_connection = True

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.address = f"http://127.0.0.1:{self._server.server_port}"
        threading.Thread(target=self._server.serve_forever, args=(0.01,), daemon=True).start()
        return self

    def __exit__(self, *_):
        self._server.shutdown()
        self._server.server_close()
