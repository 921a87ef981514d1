"""The JSON API. A route reads its request, calls one operation, and shapes the answer."""

from enumreg_web.api import account, batches, contacts, name_servers, numbers, routes

ROUTERS = [each.router for each in (numbers, routes, contacts, name_servers, batches, account)]
