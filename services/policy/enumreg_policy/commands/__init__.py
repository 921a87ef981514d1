"""The registrars' commands, one to a file."""

from typing import Any

from enumreg_policy.commands.answer_contact_transfer import answer_contact_transfer
from enumreg_policy.commands.answer_number_transfer import answer_number_transfer
from enumreg_policy.commands.create_contact import create_contact
from enumreg_policy.commands.create_host import create_host
from enumreg_policy.commands.create_nsset import create_nsset
from enumreg_policy.commands.create_number import create_number
from enumreg_policy.commands.delete_contact import delete_contact
from enumreg_policy.commands.delete_host import delete_host
from enumreg_policy.commands.delete_nsset import delete_nsset
from enumreg_policy.commands.delete_number import delete_number
from enumreg_policy.commands.delete_route import delete_route
from enumreg_policy.commands.handler import Handler
from enumreg_policy.commands.put_route import put_route
from enumreg_policy.commands.renew_number import renew_number
from enumreg_policy.commands.replace_contact import replace_contact
from enumreg_policy.commands.replace_nsset import replace_nsset
from enumreg_policy.commands.replace_number import replace_number
from enumreg_policy.commands.restore_number import restore_number
from enumreg_policy.commands.transfer_contact import transfer_contact
from enumreg_policy.commands.transfer_number import transfer_number
from enumreg_policy.commands.update_contact import update_contact
from enumreg_policy.commands.update_host import update_host
from enumreg_policy.commands.update_number import update_number

COMMANDS: tuple[Handler[Any], ...] = (
    *(
        answer_number_transfer,
        create_number,
        delete_number,
        renew_number,
        replace_number,
        restore_number,
        transfer_number,
        update_number,
    ),
    *(
        answer_contact_transfer,
        create_contact,
        delete_contact,
        replace_contact,
        transfer_contact,
        update_contact,
    ),
    *(create_nsset, delete_nsset, replace_nsset),
    *(create_host, delete_host, update_host),
    *(delete_route, put_route),
)
