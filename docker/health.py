"""The health check: python health.py PORT."""

import http.client
import sys

connection = http.client.HTTPConnection("127.0.0.1", int(sys.argv[1]), timeout=8)
connection.request("GET", "/healthz")
sys.exit(connection.getresponse().status != 200)
