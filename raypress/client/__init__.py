"""A client of the REST service, and a force function for the tables that it fetches."""

from raypress.client.remote import Client
from raypress.client.transport import ServiceError
from raypress.dynamics.propagation import force_function, propagate

__all__ = ["Client", "ServiceError", "force_function", "propagate"]
