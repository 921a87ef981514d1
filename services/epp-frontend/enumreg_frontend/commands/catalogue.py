"""Every EPP command, by namespace and verb."""

from enumreg_frontend.commands import login, poll
from enumreg_frontend.commands.ietf import contact, domain, host
from enumreg_frontend.commands.nl import contact as nl_contact
from enumreg_frontend.commands.nl import nsset, number

_HANDLERS = (
    *(login.login, login.logout, poll.poll),
    *(number.check, number.info, number.create, number.update, number.delete),
    *(number.renew, number.transfer),
    *(nl_contact.info, nl_contact.create, nl_contact.update, nl_contact.delete),
    *(nsset.info, nsset.create, nsset.update, nsset.delete),
    *(domain.check, domain.info, domain.create, domain.update, domain.delete),
    *(domain.renew, domain.transfer),
    *(contact.check, contact.info, contact.create, contact.update, contact.delete),
    contact.transfer,
    *(host.check, host.info, host.create, host.update, host.delete),
)
COMMANDS = {(each.namespace, each.grammar.name): each for each in _HANDLERS}
